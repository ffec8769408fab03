"""The sources of the methods, numbered as a text first cites them."""

SOURCES = {
    "liang": "Liang H, Cotton C. Causal inference with recurrent data via inverse probability "
    "treatment weighting method (IPTW). arXiv:1911.06868, 2019.",
    "lin-wei": "Lin DY, Wei LJ. The robust inference for the Cox proportional hazards model. J Am "
    "Stat Assoc 1989;84:1074-8. doi:10.1080/01621459.1989.10478874",
    "balancing": "Graham BS, Pinto CC, Egel D. Inverse probability tilting for moment condition "
    "models with missing data. Rev Econ Stud 2012;79:1053-79. doi:10.1093/restud/rdr047",
    "overlap": "Li F, Morgan KL, Zaslavsky AM. Balancing covariates via propensity score "
    "weighting. J Am Stat Assoc 2018;113:390-400. doi:10.1080/01621459.2016.1260466",
    "e-value": "VanderWeele TJ, Ding P. Sensitivity analysis in observational research: "
    "introducing the E-value. Ann Intern Med 2017;167:268-74. doi:10.7326/M16-2607",
    "ghosh": "Ghosh D, Lin DY. Nonparametric analysis of recurrent events and death. Biometrics "
    "2000;56:554-62. doi:10.1111/j.0006-341X.2000.00554.x",
    "lwyy": "Lin DY, Wei LJ, Yang I, Ying Z. Semiparametric regression for the mean and rate "
    "functions of recurrent events. J R Stat Soc B 2000;62:711-30. doi:10.1111/1467-9868.00259",
    "trial": "Hernán MA, Robins JM. Using big data to emulate a target trial when a randomized "
    "trial is not available. Am J Epidemiol 2016;183:758-64. doi:10.1093/aje/kwv254",
    "staying": "Robins JM, Finkelstein DM. Correcting for noncompliance and dependent censoring in "
    "an AIDS clinical trial with inverse probability of censoring weighted (IPCW) log-rank tests. "
    "Biometrics 2000;56:779-88. doi:10.1111/j.0006-341X.2000.00779.x",
    "mice": "van Buuren S, Groothuis-Oudshoorn K. mice: multivariate imputation by chained "
    "equations in R. J Stat Softw 2011;45(3):1-67. doi:10.18637/jss.v045.i03",
}


class Citations:
    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def __call__(self, source: str) -> str:
        return f"[{self._numbers.setdefault(source, len(self._numbers) + 1)}]"

    def listed(self) -> list[str]:
        return [f"[{number}] {SOURCES[source]}" for source, number in self._numbers.items()]
