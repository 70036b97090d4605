"""The screen: Wald's sequential test, on the default statistic or on the paper's."""
