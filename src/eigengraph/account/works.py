"""The works that a methods paragraph may cite."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Work:
    """A publication. As text it is the short form that stands in a sentence."""

    authors: str
    year: int
    title: str
    source: str

    def __str__(self) -> str:
        return f"{self.authors}, {self.year}"

    @property
    def reference(self) -> str:
        """The full form, for the list of references."""
        return f"{self}, '{self.title}', {self.source}"


EIGENSPACES = Work(
    "De Castro, Espinasse and Rochet",
    2017,
    "Reconstructing Undirected Graphs from Eigenspaces",
    "Journal of Machine Learning Research 18",
)
AITCHISON = Work(
    "Aitchison",
    1982,
    "The Statistical Analysis of Compositional Data",
    "Journal of the Royal Statistical Society B 44",
)
ANDREWS_MONAHAN = Work(
    "Andrews and Monahan",
    1992,
    "An Improved Heteroskedasticity and Autocorrelation Consistent Covariance Matrix Estimator",
    "Econometrica 60",
)
ARCHAKOV_HANSEN = Work(
    "Archakov and Hansen", 2021, "A New Parametrization of Correlation Matrices", "Econometrica 89"
)
BENJAMINI_HOCHBERG = Work(
    "Benjamini and Hochberg",
    1995,
    "Controlling the False Discovery Rate",
    "Journal of the Royal Statistical Society B 57",
)
BENJAMINI_YEKUTIELI = Work(
    "Benjamini and Yekutieli",
    2001,
    "The Control of the False Discovery Rate in Multiple Testing under Dependency",
    "Annals of Statistics 29",
)
BLONDEL = Work(
    "Blondel, Guillaume, Lambiotte and Lefebvre",
    2008,
    "Fast Unfolding of Communities in Large Networks",
    "Journal of Statistical Mechanics, P10008",
)
CHEN_CHEN = Work(
    "Chen and Chen",
    2008,
    "Extended Bayesian Information Criteria for Model Selection with Large Model Spaces",
    "Biometrika 95",
)
DEMPSTER = Work(
    "Dempster, Laird and Rubin",
    1977,
    "Maximum Likelihood from Incomplete Data via the EM Algorithm",
    "Journal of the Royal Statistical Society B 39",
)
EPSKAMP = Work(
    "Epskamp, Borsboom and Fried",
    2018,
    "Estimating Psychological Networks and Their Accuracy",
    "Behavior Research Methods 50",
)
HOLM = Work(
    "Holm",
    1979,
    "A Simple Sequentially Rejective Multiple Test Procedure",
    "Scandinavian Journal of Statistics 6",
)
LIANG_ZEGER = Work(
    "Liang and Zeger",
    1986,
    "Longitudinal Data Analysis Using Generalized Linear Models",
    "Biometrika 73",
)
MINKA = Work(
    "Minka",
    2001,
    "Expectation Propagation for Approximate Bayesian Inference",
    "Uncertainty in Artificial Intelligence 17",
)
MUTHEN = Work(
    "Muthén",
    1984,
    "A General Structural Equation Model with Dichotomous, Ordered Categorical, and Continuous "
    "Latent Variable Indicators",
    "Psychometrika 49",
)
NEWEY_WEST = Work(
    "Newey and West",
    1987,
    "A Simple, Positive Semi-Definite, Heteroskedasticity and Autocorrelation Consistent "
    "Covariance Matrix",
    "Econometrica 55",
)
OLSSON = Work(
    "Olsson",
    1979,
    "Maximum Likelihood Estimation of the Polychoric Correlation Coefficient",
    "Psychometrika 44",
)
RUBIN = Work("Rubin", 1987, "Multiple Imputation for Nonresponse in Surveys", "Wiley")
SLAWSKI_HEIN = Work(
    "Slawski and Hein",
    2013,
    "Non-Negative Least Squares for High-Dimensional Linear Models",
    "Electronic Journal of Statistics 7",
)
WESTFALL_YOUNG = Work("Westfall and Young", 1993, "Resampling-Based Multiple Testing", "Wiley")
