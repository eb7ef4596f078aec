"""PEST++'s options, sorted by what they do to a case's meaning.

Those that only steer one of its solvers are passed over. Every other one is honoured, or is named in a
refusal or a remark.
"""

from __future__ import annotations

import difflib
from collections.abc import Mapping

from .sections import Option, Sections, split

_SYNONYMS = {
    "predictions": "forecasts",
    "parameter_covariance": "parcov",
    "parcov_filename": "parcov",
    "observation_covariance": "obscov",
    "obscov_filename": "obscov",
    "opt_objective_function": "opt_obj_func",
    "opt_decision_variable_groups": "opt_dec_var_groups",
    "opt_external_variable_groups": "opt_ext_var_groups",
    "ies_parameter_ensemble": "ies_par_en",
    "ies_observation_ensemble": "ies_obs_en",
    "ies_weights_ensemble": "ies_weight_en",
    "ies_weights_en": "ies_weight_en",
    "ies_weight_ensemble": "ies_weight_en",
    "ies_restart_parameter_ensemble": "ies_restart_par_en",
    "ies_restart_observation_ensemble": "ies_restart_obs_en",
    "ies_reg_fac": "ies_reg_factor",
}
_HONOURED = """
    pestmode phimlim forecasts parcov obscov par_sigma_range ies_reg_factor glm_normal_form tie_by_group
    enforce_tied_bounds additional_ins_delimiters tpl_force_decimal fill_tpl_zeros
    mou_objectives opt_dec_var_groups opt_constraint_groups
"""

_CHANCE = "asks for chance constraints"
#: Options that are refused whatever their value, and what they ask for.
_REFUSED = {
    "ies_weight_en": "gives each realization weights of its own",
    "ies_phi_factor_file": "rebalances the weights by the first residuals",
    "mou_resample_command": "runs a second model between generations",
}
#: Those that are refused when they are on.
_REFUSED_IF_ON = {
    "ies_drop_conflicts": "drops the observations that a prior ensemble does not reach",
    "mou_risk_objective": _CHANCE,
}
_REFUSED_PREFIXES = {"da_": "belongs to PESTPP-DA's cycles", "sqp_": "belongs to a case of PESTPP-SQP"}
#: Any of these makes a case one of PESTPP-OPT, unless it is one of PESTPP-MOU.
_LINEAR_PROGRAM = [
    "opt_obj_func",
    "opt_direction",
    "opt_dec_var_groups",
    "opt_ext_var_groups",
    "opt_constraint_groups",
]

_OWN_PRIOR = "the prior comes from parcov, from a column standard_deviation, or from the bounds"
_OWN_START = "the search starts from the initial values"
_OWN_OBJECTIVES = "the objectives are those in mou_objectives, and their groups give their directions"
#: Options that a study does without, and what it does in their place.
_UNUSED = {
    "ies_par_en": _OWN_PRIOR,
    "ies_obs_en": "an observation's error is one over its weight",
    "ies_restart_par_en": _OWN_START,
    "ies_restart_obs_en": _OWN_START,
    "ies_run_realname": _OWN_START,
    "mou_dv_population_file": _OWN_START,
    "mou_obs_population_restart_file": _OWN_START,
    "mou_outer_repo_obs_file": _OWN_START,
    "opt_obj_func": _OWN_OBJECTIVES,
    "opt_direction": _OWN_OBJECTIVES,
    "opt_ext_var_groups": "the variables are those of opt_dec_var_groups",
}
_UNUSED_IF_ON = {
    "ies_use_empirical_prior": _OWN_PRIOR,
    "mou_shuffle_fixed_pars": "a fixed parameter has the same value in every run",
}
_UNUSED_IF_OFF = {"ies_enforce_bounds": "parameters always keep their bounds"}
#: These tools often share a control file with a calibration, so their options are no reason to refuse it.
_UNUSED_PREFIXES = {
    "gsa_": "a study searches for the best points, and is no sensitivity analysis of PESTPP-SEN",
    "sweep_": "a study chooses its own points, and is no sweep of PESTPP-SWP",
}
#: Options for which some values are refused, and the others change nothing.
_CHECKED = ["opt_risk", "opt_std_weights", *_REFUSED_IF_ON]
_KNOWN = frozenset([*_HONOURED.split(), *_CHECKED, *_UNUSED_IF_ON, *_UNUSED_IF_OFF])
_NEUTRAL_RISK = 0.5
_MISSPELT = 0.8  # the likeness of two names that differ by a letter or two

# The settings of solvers and run managers are listed by name. A prefix would also let a misspelt
# mou_objective pass, or an option of a later version of PEST++ that does change a case's meaning.
_GENERAL = """
    max_n_super super_eigthresh super_eigthres n_iter_base n_iter_super svd_pack super_relparmax
    max_super_frz_iter max_run_fail max_reg_iter lambdas lambda_scale_fac iteration_summary der_forgive
    uncertainty base_jacobian base_jacobian_filename hotstart_resfile yamr_poll_interval condor_submit_file
    jac_scale upgrade_augment upgrade_bounds auto_norm mat_inv global_opt moea_name parse_only
    ensemble_output_precision save_binary save_dense random_seed rand_seed check_tplins forgive_unknown_args
    num_tpl_ins_threads
"""
#: PEST's classic control variables, which PEST++ also takes as keywords.
_CLASSIC = """
    rstfle npar nobs npargp nprior nobsgp maxcompdim ntplfle ninsfle precis dpoint numcom jacfile messfile
    obsreref rlambda1 rlamfac phiratsuf phiredlam numlam jacupdate lamforgive derforgive relparmax facparmax
    facorig iboundstick upvecbend phiredswh noptswitch splitswh doaui dosenreuse boundscale noptmax
    phiredstp nphistp nphinored relparstp nrelpar phistopthresh lastrun phiabandon icov icor ieig ires
    jcosave verboserec jcosaveitn reisaveitn parsaveitn parsaverun svdmode maxsing eigthresh eigwrite
    phimaccept fracphim wfinit wfmin wfmax wffac wftol iregadj memsave linreg regcontinue noptregadj
    regweightrat regsingthresh
"""
_IES = """
    accept_phi_fac add_base autoadaloc autoadaloc_indicator_pars autoadaloc_sigma_dist bad_phi bad_phi_sigma
    center_on csv_by_reals enforce_chglim group_draws include_base init_lam initial_lambda lambda_dec_fac
    lambda_inc_fac lambda_mults loc_type localization_type localize_how localizer localizer_forgive_extra
    localizer_forgive_missing mda_dec_fac mda_init_fac multimodal_alpha n_iter_mean n_iter_reinflate
    no_noise num_reals num_threads ordered_binary pdc_sigma_distance phi_factors_by_real reinflate_factor
    save_binary save_lambda_en save_lambda_ensembles save_rescov subset_how subset_size update_by_reals
    upgrades_in_memory use_approx use_approximate_solution use_mda use_prior_scaling verbose_level
"""
_MOU = """
    crossover_probability de_f env_selector fit_epsilon fit_gamma generator hypervolume_extreme infill_size
    mating_selector max_archive_size max_nn_search mutation_probability population_schedule population_size
    ppd_beta resample_every save_population_every simplex_factors simplex_mutation simplex_reflections
    use_multigen_population verbose_level
"""
#: Those on stacks and chance have no effect at a neutral risk, and any other risk is refused.
_OPT = """
    chance_points chance_schedule coin_log include_bnd_pi iter_derinc_fac iter_tol obs_stack par_stack
    recalc_chance_every recalc_fosm_every skip_final stack_size
"""
_GLM = "accept_mc_phi iter_mc num_reals rebase_super"
_BY_PREFIX = {"": _GENERAL + _CLASSIC, "ies_": _IES, "mou_": _MOU, "opt_": _OPT, "glm_": _GLM}
_SOLVER_SETTINGS = frozenset(prefix + name for prefix, names in _BY_PREFIX.items() for name in names.split())
#: Run management, debugging, and the constants of two evolutionary searches.
_SOLVER_FAMILIES = (
    "panther_",
    "overdue_",
    "debug_",
    "ies_debug_",
    "glm_debug_",
    "mou_debug_",
    "de_",
    "mou_pso_",
)


class CaseOptions:
    """A case's options by their usual names. The classic form's PESTMODE and PHIMLIM are among them."""

    def __init__(self, sections: Sections) -> None:
        self._malformed = sections.malformed
        self._given: dict[str, Option] = {}
        self._overruled: list[Option] = []
        for option in [*_classic(sections), *sections.options]:
            if option.value:
                self._add(_SYNONYMS.get(option.name, option.name), option)

    def _add(self, name: str, option: Option) -> None:
        earlier = self._given.get(name)
        if earlier and earlier.value.lower() != option.value.lower() and not _is_solver_setting(name):
            self._overruled.append(earlier)
        self._given[name] = option

    def get(self, name: str) -> Option | None:
        """The option, if the case gives it."""
        return self._given.get(name)

    def word(self, name: str, default: str = "") -> str:
        """The value of an option, in lower case."""
        return self._given[name].value.lower() if name in self._given else default

    def is_on(self, name: str) -> bool:
        """Whether a yes-or-no option is given, and is on."""
        return name in self._given and self._given[name].is_on()

    def number(self, name: str, default: float) -> float:
        """The value of an option that is a number."""
        return self._given[name].number() if name in self._given else default

    @property
    def pose_a_design_problem(self) -> bool:
        """Whether the case is one of PESTPP-MOU."""
        return any(name.startswith("mou_") for name in self._given) or self.word("global_opt") == "moea"

    def refusals(self) -> list[ValueError]:
        """An error for each option that gives the case a meaning which a study cannot have."""
        return self._malformed + [
            option.error(f"is not supported: it {reason}")
            for name, option in self._given.items()
            if (reason := self._reason_to_refuse(name, option))
        ]

    def _reason_to_refuse(self, name: str, option: Option) -> str:
        if name in _REFUSED:
            return _REFUSED[name]
        if name in _REFUSED_IF_ON and option.is_on():
            return _REFUSED_IF_ON[name]
        if name == "opt_risk" and option.number() != _NEUTRAL_RISK:
            return _CHANCE
        if name == "mou_env_selector" and self.word(name) == "nsga_ppd":
            return "compares objectives that are uncertain"
        if name == "pestmode" and not self.word(name).startswith(("est", "reg")):
            return f"asks for the mode {option.value[:100]!r}, not for estimation or regularization"
        if name == "opt_std_weights" and option.is_on() and not self.pose_a_design_problem:
            return "takes the weights for standard deviations"
        if name in _LINEAR_PROGRAM and not self.pose_a_design_problem:
            return (
                "belongs to a linear program of PESTPP-OPT; "
                "to run that as a design problem, name its objectives in mou_objectives"
            )
        return _by_prefix(name, _REFUSED_PREFIXES)

    def remarks(self) -> list[str]:
        """What a user should know about the options that are passed over, if none is refused."""
        remarks = [
            option.error("is given again further down, and only that counts") for option in self._overruled
        ]
        for name, option in self._given.items():
            if instead := _in_place_of(name, option):
                remarks.append(option.error(f"is not used: {instead}"))
            elif name not in _KNOWN and not _is_solver_setting(name):
                remarks.append(option.error(f"is not known, and is not used{_suggestion(name)}"))
        return list(map(str, remarks))


def _is_solver_setting(name: str) -> bool:
    return name in _SOLVER_SETTINGS or name.startswith(_SOLVER_FAMILIES)


def _by_prefix(name: str, texts: Mapping[str, str]) -> str:
    return next((own for prefix, own in texts.items() if name.startswith(prefix)), "")


def _in_place_of(name: str, option: Option) -> str:
    """What a study does in the place of what the option asks for, if that differs."""
    if name in _UNUSED_IF_ON and option.is_on():
        return _UNUSED_IF_ON[name]
    if name in _UNUSED_IF_OFF and not option.is_on():
        return _UNUSED_IF_OFF[name]
    return _UNUSED.get(name) or _by_prefix(name, _UNUSED_PREFIXES)


def _suggestion(name: str) -> str:
    nearest = difflib.get_close_matches(name, sorted(_KNOWN), n=1, cutoff=_MISSPELT)
    return f"; did you mean {nearest[0]}?" if nearest else ""


def _classic(sections: Sections) -> list[Option]:
    options = []
    for entry in sections.lines["control data"][:1]:
        options += [Option("pestmode", mode, entry) for mode in entry.words()[1:2]]
    for entry in [*sections.lines["regularisation"], *sections.lines["regularization"]][:1]:
        options.append(Option("phimlim", split(entry, ["phimlim"], 1).fields["phimlim"], entry))
    return options
