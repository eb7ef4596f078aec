"""The options that only steer a solver or a run manager, and so leave a case's meaning alone.

They are listed by name. A prefix would also let a misspelt ``mou_objective`` pass, or an option of a later
version of PEST++ that does change the meaning.
"""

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
_NAMES = frozenset(prefix + name for prefix, names in _BY_PREFIX.items() for name in names.split())
#: Run management, debugging, and the constants of two evolutionary searches.
_FAMILIES = ("panther_", "overdue_", "debug_", "ies_debug_", "glm_debug_", "mou_debug_", "de_", "mou_pso_")


def is_solver_setting(name: str) -> bool:
    """Whether the option `name` can be passed over without a word."""
    return name in _NAMES or name.startswith(_FAMILIES)
