"""The works that the package cites, for docstrings, the manual and a report's Methods."""

from typing import NamedTuple


class Reference(NamedTuple):
    """A full citation, and its DOI if one is known."""

    text: str
    doi: str = ""

    def __str__(self) -> str:
        return f"{self.text} doi:{self.doi}" if self.doi else self.text


def cited_in(text: str) -> list[Reference]:
    """The works that a text cites as "Ogata (1998)" or "Ogata, 1998", in alphabetical order."""
    text = " ".join(text.split())
    return [
        reference
        for key, reference in REFERENCES.items()
        if key in text or key.replace(" (", ", ").removesuffix(")") in text
    ]


REFERENCES = {
    "Baddeley et al. (2000)": Reference(
        "Baddeley, A. J., Møller, J. and Waagepetersen, R. (2000). Non- and semi-parametric "
        "estimation of interaction in inhomogeneous point patterns. Statistica Neerlandica 54, "
        "329-350.",
        "10.1111/1467-9574.00144",
    ),
    "Baiesi and Paczuski (2004)": Reference(
        "Baiesi, M. and Paczuski, M. (2004). Scale-free networks of earthquakes and aftershocks. "
        "Physical Review E 69, 066106.",
        "10.1103/PhysRevE.69.066106",
    ),
    "Bayona et al. (2022)": Reference(
        "Bayona, J. A., Savran, W. H., Rhoades, D. A. and Werner, M. J. (2022). Prospective "
        "evaluation of multiplicative hybrid earthquake forecasting models in California. "
        "Geophysical Journal International 229, 1736-1753.",
        "10.1093/gji/ggac018",
    ),
    "Bayona et al. (2023)": Reference(
        "Bayona, J. A., Savran, W. H., Iturrieta, P. et al. (2023). Are regionally calibrated "
        "seismicity models more informative than global models? Insights from California, New "
        "Zealand, and Italy. The Seismic Record 3, 86-95.",
        "10.1785/0320230006",
    ),
    "Bray and Schoenberg (2013)": Reference(
        "Bray, A. and Schoenberg, F. P. (2013). Assessment of point process models for earthquake "
        "forecasting. Statistical Science 28, 510-520.",
        "10.1214/13-STS440",
    ),
    "Brehmer et al. (2021)": Reference(
        "Brehmer, J. R., Gneiting, T., Schlather, M. and Strokorb, K. (2021). Using scoring "
        "functions to evaluate point process forecasts. Preprint. "
        "Published in revised form, with M. Herrmann and W. Marzocchi, as: Comparative evaluation "
        "of point process forecasts. Annals of the Institute of Statistical Mathematics 76, 47-71 "
        "(2024).",
        "10.1007/s10463-023-00875-5",
    ),
    "Brehmer et al. (2025)": Reference(
        "Brehmer, J. R., Kraus, K., Gneiting, T., Herrmann, M. and Marzocchi, W. (2025). "
        "Enhancing the statistical evaluation of earthquake forecasts: an application to Italy. "
        "Seismological Research Letters 96, 1966-1988.",
        "10.1785/0220240209",
    ),
    "Brier (1950)": Reference(
        "Brier, G. W. (1950). Verification of forecasts expressed in terms of probability. "
        "Monthly Weather Review 78, 1-3.",
        "10.1175/1520-0493(1950)078<0001:VOFEIT>2.0.CO;2",
    ),
    "Canay et al. (2017)": Reference(
        "Canay, I. A., Romano, J. P. and Shaikh, A. M. (2017). Randomization tests under an "
        "approximate symmetry assumption. Econometrica 85, 1013-1030.",
        "10.3982/ECTA13081",
    ),
    "Choe and Ramdas (2024)": Reference(
        "Choe, Y. J. and Ramdas, A. (2024). Comparing sequential forecasters. Operations Research "
        "72, 1368-1387.",
        "10.1287/opre.2021.0792",
    ),
    "Czado et al. (2009)": Reference(
        "Czado, C., Gneiting, T. and Held, L. (2009). Predictive model assessment for count data. "
        "Biometrics 65, 1254-1261.",
        "10.1111/j.1541-0420.2009.01191.x",
    ),
    "Dawid and Sebastiani (1999)": Reference(
        "Dawid, A. P. and Sebastiani, P. (1999). Coherent dispersion criteria for optimal "
        "experimental design. Annals of Statistics 27, 65-81.",
        "10.1214/aos/1018031101",
    ),
    "Diebold and Mariano (1995)": Reference(
        "Diebold, F. X. and Mariano, R. S. (1995). Comparing predictive accuracy. Journal of "
        "Business & Economic Statistics 13, 253-263.",
        "10.1080/07350015.1995.10524599",
    ),
    "Ehm et al. (2016)": Reference(
        "Ehm, W., Gneiting, T., Jordan, A. and Krüger, F. (2016). Of quantiles and expectiles: "
        "consistent scoring functions, Choquet representations and forecast rankings. Journal of "
        "the Royal Statistical Society B 78, 505-562.",
        "10.1111/rssb.12154",
    ),
    "Fawcett (2006)": Reference(
        "Fawcett, T. (2006). An introduction to ROC analysis. Pattern Recognition Letters 27, "
        "861-874.",
        "10.1016/j.patrec.2005.10.010",
    ),
    "Ferro (2014)": Reference(
        "Ferro, C. A. T. (2014). Fair scores for ensemble forecasts. Quarterly Journal of the "
        "Royal Meteorological Society 140, 1917-1923.",
        "10.1002/qj.2270",
    ),
    "Gardner and Knopoff (1974)": Reference(
        "Gardner, J. K. and Knopoff, L. (1974). Is the sequence of earthquakes in Southern "
        "California, with aftershocks removed, Poissonian? Bulletin of the Seismological Society "
        "of America 64, 1363-1367.",
        "10.1785/BSSA0640051363",
    ),
    "Gneiting and Raftery (2007)": Reference(
        "Gneiting, T. and Raftery, A. E. (2007). Strictly proper scoring rules, prediction, and "
        "estimation. Journal of the American Statistical Association 102, 359-378.",
        "10.1198/016214506000001437",
    ),
    "Good (2013)": Reference(
        "Good, P. (2013). Permutation Tests: A Practical Guide to Resampling Methods for Testing "
        "Hypotheses. Springer.",
    ),
    "Hansen et al. (2011)": Reference(
        "Hansen, P. R., Lunde, A. and Nason, J. M. (2011). The model confidence set. Econometrica "
        "79, 453-497.",
        "10.3982/ECTA5771",
    ),
    "Harvey et al. (1997)": Reference(
        "Harvey, D., Leybourne, S. and Newbold, P. (1997). Testing the equality of prediction "
        "mean squared errors. International Journal of Forecasting 13, 281-291.",
        "10.1016/S0169-2070(96)00719-4",
    ),
    "Hawkes (1971)": Reference(
        "Hawkes, A. G. (1971). Spectra of some self-exciting and mutually exciting point "
        "processes. Biometrika 58, 83-90.",
        "10.1093/biomet/58.1.83",
    ),
    "Heinrich et al. (2019)": Reference(
        "Heinrich, C., Schneider, M., Guttorp, P. and Thorarinsdottir, T. (2019). Validation of "
        "point process forecasts. Note SAMBA/20/19, Norwegian Computing Center.",
    ),
    "Helmstetter et al. (2006)": Reference(
        "Helmstetter, A., Kagan, Y. Y. and Jackson, D. D. (2006). Comparison of short-term and "
        "time-independent earthquake forecast models for southern California. Bulletin of the "
        "Seismological Society of America 96, 90-106.",
        "10.1785/0120050067",
    ),
    "Helmstetter et al. (2007)": Reference(
        "Helmstetter, A., Kagan, Y. Y. and Jackson, D. D. (2007). High-resolution "
        "time-independent grid-based forecast for M >= 5 earthquakes in California. Seismological "
        "Research Letters 78, 78-86.",
        "10.1785/gssrl.78.1.78",
    ),
    "Hesterberg (2015)": Reference(
        "Hesterberg, T. C. (2015). What teachers should know about the bootstrap: resampling in "
        "the undergraduate statistics curriculum. The American Statistician 69, 371-386.",
        "10.1080/00031305.2015.1089789",
    ),
    "Howard et al. (2021)": Reference(
        "Howard, S. R., Ramdas, A., McAuliffe, J. and Sekhon, J. (2021). Time-uniform, "
        "nonparametric, nonasymptotic confidence sequences. Annals of Statistics 49, 1055-1080.",
        "10.1214/20-AOS1991",
    ),
    "Ibragimov and Müller (2010)": Reference(
        "Ibragimov, R. and Müller, U. K. (2010). t-statistic based correlation and heterogeneity "
        "robust inference. Journal of Business & Economic Statistics 28, 453-468.",
        "10.1198/jbes.2009.08046",
    ),
    "Lavancier et al. (2015)": Reference(
        "Lavancier, F., Møller, J. and Rubak, E. (2015). Determinantal point process models and "
        "statistical inference. Journal of the Royal Statistical Society B 77, 853-877.",
        "10.1111/rssb.12096",
    ),
    "Molchan (1991)": Reference(
        "Molchan, G. M. (1991). Structure of optimal strategies in earthquake prediction. "
        "Tectonophysics 193, 267-276.",
        "10.1016/0040-1951(91)90336-Q",
    ),
    "Ogata (1998)": Reference(
        "Ogata, Y. (1998). Space-time point-process models for earthquake occurrences. Annals of "
        "the Institute of Statistical Mathematics 50, 379-402.",
        "10.1023/A:1003403601725",
    ),
    "Politis and Romano (1992)": Reference(
        "Politis, D. N. and Romano, J. P. (1992). A circular block-resampling procedure for "
        "stationary data. In LePage, R. and Billard, L. (eds.), Exploring the Limits of "
        "Bootstrap, 263-270. Wiley.",
    ),
    "Rhoades et al. (2011)": Reference(
        "Rhoades, D. A., Schorlemmer, D., Gerstenberger, M. C., Christophersen, A., Zechar, J. D. "
        "and Imoto, M. (2011). Efficient testing of earthquake forecasting models. Acta "
        "Geophysica 59, 728-747.",
        "10.2478/s11600-011-0013-5",
    ),
    "Savran et al. (2020)": Reference(
        "Savran, W. H., Werner, M. J., Marzocchi, W. et al. (2020). Pseudoprospective evaluation "
        "of UCERF3-ETAS forecasts during the 2019 Ridgecrest sequence. Bulletin of the "
        "Seismological Society of America 110, 1799-1817.",
        "10.1785/0120200026",
    ),
    "Savran et al. (2022)": Reference(
        "Savran, W. H., Bayona, J. A., Iturrieta, P. et al. (2022). pyCSEP: a Python toolkit for "
        "earthquake forecast developers. Seismological Research Letters 93, 2858-2870.",
        "10.1785/0220220033",
    ),
    "Schorlemmer et al. (2007)": Reference(
        "Schorlemmer, D., Gerstenberger, M. C., Wiemer, S., Jackson, D. D. and Rhoades, D. A. "
        "(2007). Earthquake likelihood model testing. Seismological Research Letters 78, 17-29.",
        "10.1785/gssrl.78.1.17",
    ),
    "Serafini et al. (2024)": Reference(
        "Serafini et al. (2024). Exploring new statistical metrics to evaluate the magnitude "
        "distribution of earthquake forecasting models. The year is as pyCSEP 0.8 gives it.",
    ),
    "Serafini et al. (2025)": Reference(
        "Serafini, F., Bayona, J. A., Silva, F. et al. (2025). A benchmark database of ten years "
        "of prospective next-day earthquake forecasts in California from the Collaboratory for "
        "the Study of Earthquake Predictability. Scientific Data 12, 1501.",
        "10.1038/s41597-025-05766-3",
    ),
    "Werner et al. (2011)": Reference(
        "Werner, M. J., Helmstetter, A., Jackson, D. D. and Kagan, Y. Y. (2011). High-resolution "
        "long-term and short-term earthquake forecasts for California. Bulletin of the "
        "Seismological Society of America 101, 1630-1648.",
        "10.1785/0120090340",
    ),
    "Wessel and Smith (1996)": Reference(
        "Wessel, P. and Smith, W. H. F. (1996). A global, self-consistent, hierarchical, "
        "high-resolution shoreline database. Journal of Geophysical Research 101, 8741-8743.",
        "10.1029/96JB00104",
    ),
    "Westfall and Young (1993)": Reference(
        "Westfall, P. H. and Young, S. S. (1993). Resampling-Based Multiple Testing: Examples and "
        "Methods for p-Value Adjustment. Wiley.",
    ),
    "Wilcoxon (1945)": Reference(
        "Wilcoxon, F. (1945). Individual comparisons by ranking methods. Biometrics Bulletin 1, "
        "80-83.",
        "10.2307/3001968",
    ),
    "Zechar and Jordan (2008)": Reference(
        "Zechar, J. D. and Jordan, T. H. (2008). Testing alarm-based earthquake predictions. "
        "Geophysical Journal International 172, 715-724.",
        "10.1111/j.1365-246X.2007.03676.x",
    ),
    "Zechar et al. (2010)": Reference(
        "Zechar, J. D., Gerstenberger, M. C. and Rhoades, D. A. (2010). Likelihood-based tests "
        "for evaluating space-rate-magnitude earthquake forecasts. Bulletin of the Seismological "
        "Society of America 100, 1184-1195.",
        "10.1785/0120090192",
    ),
    "Zhuang et al. (2002)": Reference(
        "Zhuang, J., Ogata, Y. and Vere-Jones, D. (2002). Stochastic declustering of space-time "
        "earthquake occurrences. Journal of the American Statistical Association 97, 369-380.",
        "10.1198/016214502760046925",
    ),
}
