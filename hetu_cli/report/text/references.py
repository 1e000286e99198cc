"""The works that a methods paragraph can cite."""

_REFERENCES = {
    "Dai, Shen and Stern (2021)": "Dai, M., Shen, W. and Stern, H. S. (2021). Nonparametric tests "
    "for treatment effect heterogeneity in observational studies. arXiv:2103.15023.",
    "Dai and Stern (2020)": "Dai, M. and Stern, H. S. (2020). A U-statistic-based test of "
    "treatment effect heterogeneity. arXiv:2012.03432.",
    "Li, Morgan and Zaslavsky (2018)": "Li, F., Morgan, K. L. and Zaslavsky, A. M. (2018). "
    "Balancing covariates via propensity score weighting. Journal of the American Statistical "
    "Association 113, 390–400.",
    "Crump et al. (2009)": "Crump, R. K., Hotz, V. J., Imbens, G. W. and Mitnik, O. A. (2009). "
    "Dealing with limited overlap in estimation of average treatment effects. Biometrika 96, "
    "187–199.",
    "Gail and Simon (1985)": "Gail, M. and Simon, R. (1985). Testing for qualitative interactions "
    "between treatment effects and patient subsets. Biometrics 41, 361–372.",
    "Belloni, Chernozhukov and Hansen (2014)": "Belloni, A., Chernozhukov, V. and Hansen, C. "
    "(2014). Inference on treatment effects after selection among high-dimensional controls. "
    "Review of Economic Studies 81, 608–650.",
    "Imai and Ratkovic (2014)": "Imai, K. and Ratkovic, M. (2014). Covariate balancing propensity "
    "score. Journal of the Royal Statistical Society, Series B 76, 243–263.",
    "Chernozhukov et al. (2018)": "Chernozhukov, V., Chetverikov, D., Demirer, M., Duflo, E., "
    "Hansen, C., Newey, W. and Robins, J. (2018). Double/debiased machine learning for treatment "
    "and structural parameters. The Econometrics Journal 21, C1–C68.",
    "Friedman (2001)": "Friedman, J. H. (2001). Greedy function approximation: a gradient boosting "
    "machine. The Annals of Statistics 29, 1189–1232.",
    "Tibshirani (1996)": "Tibshirani, R. (1996). Regression shrinkage and selection via the lasso. "
    "Journal of the Royal Statistical Society, Series B 58, 267–288.",
    "Tan (2006)": "Tan, Z. (2006). A distributional approach for causal inference using propensity "
    "scores. Journal of the American Statistical Association 101, 1619–1637.",
    "Rubin (1987)": "Rubin, D. B. (1987). Multiple Imputation for Nonresponse in Surveys. Wiley.",
    "Kaplan and Meier (1958)": "Kaplan, E. L. and Meier, P. (1958). Nonparametric estimation from "
    "incomplete observations. Journal of the American Statistical Association 53, 457–481.",
    "Cox (1972)": "Cox, D. R. (1972). Regression models and life-tables. Journal of the Royal "
    "Statistical Society, Series B 34, 187–220.",
    "Aalen and Johansen (1978)": "Aalen, O. O. and Johansen, S. (1978). An empirical transition "
    "matrix for non-homogeneous Markov chains based on censored observations. Scandinavian Journal "
    "of Statistics 5, 141–150.",
    "Holm (1979)": "Holm, S. (1979). A simple sequentially rejective multiple test procedure. "
    "Scandinavian Journal of Statistics 6, 65–70.",
}


def cited_in(text: str) -> list[str]:
    return [reference for cited, reference in _REFERENCES.items() if cited in text]
