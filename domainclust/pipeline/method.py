"""A method names the stages that lie between the vectors and the clusters."""

from dataclasses import dataclass, field

from domainclust.clustering.fitting import MixtureSettings
from domainclust.clustering.smoothing import SmoothingSettings
from domainclust.errors import DomainclustError, require_choice
from domainclust.estimators.base import Estimator
from domainclust.estimators.none import NoEstimator
from domainclust.estimators.random_basis import RandomBasisEstimator
from domainclust.projections.pca import PcaSettings
from domainclust.sparsifiers.base import Sparsifier
from domainclust.sparsifiers.nothing import Nothing
from domainclust.sparsifiers.whole import Whole


@dataclass(frozen=True)
class Method:
    """A method holds every choice between the vectors and the clusters, and refuses stages that do not fit together."""

    sparsifier: Sparsifier
    estimator: Estimator
    projection: str = "auto"
    pca: PcaSettings = field(default_factory=PcaSettings)
    smoothing: SmoothingSettings = field(default_factory=SmoothingSettings)
    mixture: MixtureSettings = field(default_factory=MixtureSettings)

    def __post_init__(self) -> None:
        require_choice("projection", self.projection, ("auto", "original", "received"))
        if self.projection == "auto":
            object.__setattr__(self, "projection", "original" if self._gives_basis else "received")
        fitting = self.estimator.sparsifiers
        if fitting is not None and self.sparsifier.known_as().isdisjoint(fitting):
            raise DomainclustError(
                f"estimator={self.estimator.name} makes no sense with sparsifier={self.sparsifier.name}. "
                f"Use sparsifier={' or '.join(fitting)}, or another estimator."
            )
        if isinstance(self.estimator, RandomBasisEstimator) and self.pca.scores == "conditional":
            raise DomainclustError(
                "random_basis knows no variances, which conditional scores need. Set pca.scores=linear."
            )
        if self.second_round and not self._gives_basis:
            raise DomainclustError(
                f"estimator={self.estimator.name} with sparsifier={self.sparsifier.name} gives no basis "
                "for the original vectors. Use projection=received."
            )

    @property
    def _gives_basis(self) -> bool:
        return not isinstance(self.estimator, NoEstimator) and self.sparsifier.keeps_coordinates

    @property
    def estimates_covariance(self) -> bool:
        """Tells whether its estimate is of the encoder's own vectors, so that it can be scored against theirs."""
        return self._gives_basis and not self.pca.standardise and not self.pca.balance

    @property
    def is_as_in_paper(self) -> bool:
        """Tells whether plain PCA and a mixture from k-means follow the estimator, with none of the presets' steps."""
        is_plain_pca = not self.pca.standardise and not self.pca.balance and self.pca.scores == "linear"
        is_plain_mixture = self.mixture.start == "kmeans" and not self.mixture.refine
        return is_plain_pca and is_plain_mixture and not self.smoothing.steps

    @property
    def is_steady(self) -> bool:
        """Tells whether its rows are fitted in an order of their own, so that the corpus's order cannot matter.

        The start from the graph needs that, as the least change can give it another k. It needs whole vectors,
        since what a sparsified row sends depends on its number.
        """
        return self.mixture.start == "graph" and self.sparsifier == Whole()

    @property
    def second_round(self) -> bool:
        """Tells whether the nodes must project their original vectors and send the scores."""
        if isinstance(self.sparsifier, Nothing):  # The scores are then all that is sent, whatever is projected.
            return True
        return self.projection == "original" and self.sparsifier != Whole()

    @property
    def uses_seed(self) -> bool:
        """Tells whether anything before the mixture is random. If not, all seeds share that work."""
        return self.sparsifier.uses_seed or self.estimator.uses_seed
