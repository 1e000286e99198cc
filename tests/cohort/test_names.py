"""What customary column names are taken to hold."""

import pytest

from hetu_cli.cohort.conventions import is_called


def each(pattern, words):
    return " ".join(pattern.format(word) for word in words.split()) + " "


PEOPLE = """patient pat pt subject subj person pers participant respondent resp individual indiv ind
member bene beneficiary enrollee student pupil child user customer employee worker animal"""
GROUPS = """school class classroom teacher hospital hosp clinic site center centre practice provider
physician doctor surgeon facility ward village community household hh family fam firm litter"""
# Names of each kind; then, after the bar, names that only look so.
NAMES = {
    "person": each("{}_id", PEOPLE) + each("trialPat{}", "No Nr Num Number Code Key")
    + """patient subject subj person participant respondent individual USUBJID SUBJID SEQN DUPERSID
    CPSIDP id pid mrn record_id study.id | patient_age child site_id""",
    "identifier": """id_2 uuid rowid1 rowname rownames index sort_key caseid | lipid opioid fluid
    acid medicaid covid valid rapid comorbid liquid solid humid hybrid carotid parotid kid
    peptid""",
    "cluster": f"{GROUPS} study_site siteid cluster2 clust | school_years class_size",
    "psu": "psu SDMVPSU VARPSU PPSU SECU v021 psuid | v022",
    "survey stratum": """SDMVSTRA _STSTR VARSTR PSTRAT VESTR v022 var_strat svystrata survey_stratum
    design_strata samp_strat sample_strata sampling_stratum | strata v021""",
    "stratum": "strat strata stratum_id layer | strategy",
    "weight": each("{}_wt", "p s samp sample sampling survey svy design final fnl person per hh")
    + """ip_wt ipt_wt iptwwt _LLCPWT ASECWT pweight sample_weights fnl_wgt PWGTP wght svyw iptw ipw
    PERWT19F WTMEC2YR WTINT2YR WTSAF2YR WTDRD1 WTFA_A WTFINL wtssall wt_final weight_survey
    weight_sample rakedw0 v005 | weight birth_weight wt82""",
    "maybe weight": "weight weights wt wts w pw | birth_weight",
    "treatment": "treat treatment TRT01 arm drug dose_id product regimen therapy procedure | farm",
    "treatment weight": each("{}_weight", "ip ps ate att atc ato overlap propensity matching")
    + "ipt iptw siptw ipw sipw smr smrw ps_wts att_w w_ate wt_ps weights_ato | survey_weight w",
    "replicate": """repwt1 REPWTP80 rep_weight_2 replicate_wgt3 repw4 wtrep5 rw6 brr7 jk8 bsw9
    | repwt rep1""",
    "score": "distance ps _pscore prop propensity prop.score | pain_score",
    "matched set": "subclass pair pair_id match matched_set match_pair matchGroup | repair",
    "copy": "imp imputation implicate impute mi _mi_m _mj _MULT_ imp_no | impact prior_mi",
    "parameter": "PARAMCD PARAM PARAMN | parameter",
    "endpoint": """etype endpoint end_point_cd parameter parameter_code endpoint_name endpoint_type
    outcome_name outcome_type | outcome""",
    "time": """time2 futime stime survtime days weeks months years duration followup followUp fu
    survival surv OS PFS tte AVAL tstop | fuel dose""",
    "event": """event status fustat fstatus died death dead deceased relapse recurrence failure
    failed cause delta | delta_bmi prevent""",
    "surely event": each("{}_status", "vital event os pfs fu f")
    + "status cause event failure_type death_code death_cause | performance_status",
    "censored": """CNSR OSCNSR cens censor censored censoring iscensored rightcens oscens pfscens
    censfl censflag alive isalive living survived survivor event_free no_event
    | not_censored no_cens non_survivor un_censored is_not_alive census event""",
    "entry": """start tstart agestart timestart entry enter entered begin startage entrytime t0
    time0 time1 agein age0 trunc lefttrunc truncation enrol enrolled enrollment recruit recruited
    recruitment from left | age time2 left_eye""",
    "exit": "stop tstop agestop timestop exit exitage stoptime ageout t1 time2 | time1 t0",
    "age": "age ageAtDeath age2 | stage wage",
    "exposure": each("person_{}", "year years yr yrs months weeks days hours time")
    + """patient_days member_months pyears py pys at_risk exposure_time risk_days offset
    | years risk""",
    "follow-up": each("days_{}", "observed obs enrolled exposed in_study on_study")
    + "follow_up followup followed fu fup futime obs_time observation_days | days obs",
    "duration": "years months weeks days time duration exposure | school_years",
    "count": "n_visits num number count counts events cases deaths episodes | county",
    "earlier": each("years_{}", """age since before prior previous history baseline per educ
    education school schooling experience marital married employment smoking pack insurance full
    part""") + "| person_years",
}  # fmt: skip


@pytest.mark.parametrize("kind", NAMES)
def test_names_of_a_kind_are_told_from_their_lookalikes(kind):
    names, lookalikes = (part.split() for part in NAMES[kind].split("|"))
    assert [name for name in names + lookalikes if is_called(name, kind)] == names
