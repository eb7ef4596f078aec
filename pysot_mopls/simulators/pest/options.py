"""PEST++'s options, sorted by what they do to a case's meaning.

Those that only steer one of its solvers are passed over. Every other one is honoured, or is named in a
refusal or a remark.
"""

from __future__ import annotations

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
    "ies_reg_fac": "ies_reg_factor",
}
_HONOURED = """
    pestmode phimlim forecasts parcov obscov par_sigma_range tie_by_group enforce_tied_bounds
    additional_ins_delimiters tpl_force_decimal fill_tpl_zeros
"""
_SOLVER_PREFIXES = ("ies_", "glm_", "mou_", "opt_", "de_", "gsa_", "sweep_", "panther_", "overdue_", "debug_")
#: The other settings of solvers and run managers, and PEST's classic control variables as keywords.
_SOLVER_SETTINGS = """
    max_n_super super_eigthresh super_eigthres n_iter_base n_iter_super svd_pack super_relparmax
    max_super_frz_iter max_run_fail max_reg_iter lambdas lambda_scale_fac iteration_summary der_forgive
    uncertainty base_jacobian base_jacobian_filename hotstart_resfile yamr_poll_interval condor_submit_file
    jac_scale upgrade_augment upgrade_bounds auto_norm mat_inv global_opt moea_name parse_only
    ensemble_output_precision save_binary save_dense random_seed rand_seed check_tplins forgive_unknown_args
    num_tpl_ins_threads
    rstfle npar nobs npargp nprior nobsgp maxcompdim ntplfle ninsfle precis dpoint numcom jacfile messfile
    obsreref rlambda1 rlamfac phiratsuf phiredlam numlam jacupdate lamforgive derforgive relparmax facparmax
    facorig iboundstick upvecbend phiredswh noptswitch splitswh doaui dosenreuse boundscale noptmax phiredstp
    nphistp nphinored relparstp nrelpar phistopthresh lastrun phiabandon icov icor ieig ires jcosave
    verboserec jcosaveitn reisaveitn parsaveitn parsaverun svdmode maxsing eigthresh eigwrite phimaccept
    fracphim wfinit wfmin wfmax wffac wftol iregadj memsave linreg regcontinue noptregadj regweightrat
    regsingthresh
"""
_KNOWN = frozenset((_HONOURED + _SOLVER_SETTINGS).split())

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
#: Files of points with which a solver of PEST++ starts, and what takes their place.
_REPLACED = {
    "ies_par_en": "the prior comes from parcov, from a column standard_deviation, or from the bounds",
    "ies_obs_en": "an observation's error is one over its weight",
    "mou_dv_population_file": "the search starts from the initial values",
}
_NEUTRAL_RISK = 0.5


class CaseOptions:
    """A case's options by their usual names. The classic form's PESTMODE and PHIMLIM are among them."""

    def __init__(self, sections: Sections) -> None:
        self._malformed = sections.malformed
        self._given: dict[str, Option] = {}
        for option in [*_classic(sections), *sections.options]:
            if option.value:
                self._given[_SYNONYMS.get(option.name, option.name)] = option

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
        if name in _LINEAR_PROGRAM and not self.pose_a_design_problem:
            return (
                "belongs to a linear program of PESTPP-OPT; "
                "to run that as a design problem, name its objectives in mou_objectives"
            )
        return next((reason for start, reason in _REFUSED_PREFIXES.items() if name.startswith(start)), "")

    def remarks(self) -> list[str]:
        """What a user should know about options that are passed over."""
        remarks = []
        for name, option in self._given.items():
            if name in _REPLACED:
                remarks.append(option.error(f"is not used: {_REPLACED[name]}"))
            elif name not in _KNOWN and not name.startswith((*_SOLVER_PREFIXES, *_REFUSED_PREFIXES)):
                remarks.append(option.error("is not known, and is not used"))
        return list(map(str, remarks))


def _classic(sections: Sections) -> list[Option]:
    options = []
    for entry in sections.lines["control data"][:1]:
        options += [Option("pestmode", mode, entry) for mode in entry.words()[1:2]]
    for entry in [*sections.lines["regularisation"], *sections.lines["regularization"]][:1]:
        options.append(Option("phimlim", split(entry, ["phimlim"], 1).fields["phimlim"], entry))
    return options
