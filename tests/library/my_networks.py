"""What a user would write in a file of their own."""

from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from torch import nn


class TwoLayers(nn.Module):
    def __init__(self, n_scalp, n_contacts, width=32):
        super().__init__()
        self.layers = nn.Sequential(
            nn.Conv1d(n_scalp, width, 9, padding="same"), nn.GELU(), nn.Conv1d(width, n_contacts, 1)
        )

    def forward(self, scalp):
        return self.layers(scalp)


class Reader(nn.Module):
    def __init__(self, n_chans, n_times):
        super().__init__()
        self.linear = nn.Linear(n_chans * n_times, 2)

    def forward(self, signal):
        return self.linear(signal.flatten(1))


class AroundPeak(TransformerMixin, BaseEstimator):
    def fit(self, X, y):
        return self

    def transform(self, X):
        return X[:, :, 28:37].reshape(len(X), -1)


def logistic(C=0.1):
    return make_pipeline(AroundPeak(), StandardScaler(), LogisticRegression(C=C))
