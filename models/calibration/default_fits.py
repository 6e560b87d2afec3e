"""Three estimates of PD, rho and z from a series of defaults (Witzany 2)."""

from dataclasses import dataclass

from models.calibration.binomial import BinomialLikelihood
from models.calibration.default_series import DefaultSeries
from models.calibration.estimates import Estimate
from models.calibration.integration import rate_moments
from models.calibration.moments import Moments
from models.calibration.profile import SMALLEST_BETA, Point, Profile
from models.calibration.rates import RateLikelihood
from models.calibration.solving import beta_of
from models.deadline import Deadline
from models.errors import InvalidInputError, NoSolutionError
from models.notices import Notices
from models.stress.links import Link


@dataclass(frozen=True)
class DefaultFits:
    link: Link
    confidence: float
    deadline: Deadline
    notices: Notices

    def rate_mle(
        self, series: DefaultSeries, *, floor: float | None = None, censor: float | None = None
    ) -> Estimate:
        """Takes the rates as free of noise. A rate of 0 or 1 needs a `floor`, or to be censored."""
        self._account_for_extremes(series, floor, censor)
        rates = series.rates if floor is None else series.rates.clip(floor, 1 - floor)
        likelihood = RateLikelihood(rates, self.link, censor or 0.0)
        profile = Profile(likelihood, self.deadline)
        best = profile.maximum() if likelihood.guess()[1] > SMALLEST_BETA else None
        if best is None or best.rho == 0:
            raise NoSolutionError(
                "no_variation",
                f'All or most of the rates in "{series.field}" are the same, so the likelihood '
                'has no maximum above a rho of 0. Use "method": "binomial_mle", with counts.',
            )
        point = best.point
        return Estimate(
            best.rho,
            profile.interval(point, self.confidence),
            series.on_all_periods(likelihood.z(point.alpha, point.beta)),
            self._pd(point),
            point.log_likelihood,
            series.noise_share(),
        )

    def binomial_mle(self, series: DefaultSeries) -> Estimate:
        likelihood = self._binomial(series)
        if likelihood is None:
            raise InvalidInputError(
                "no_obligors",
                f'"binomial_mle" needs counts, and "{series.field}" has rates alone. Give its '
                '"obligors", or use "rate_mle" or "moments".',
            )
        profile = Profile(likelihood, self.deadline)
        best = profile.maximum()
        point = best.point if best.rho else profile.without_factor()
        z = series.on_all_periods(likelihood.z(point.alpha, point.beta)) if best.rho else None
        interval = profile.interval(best.point, self.confidence)
        return Estimate(best.rho, interval, z, self._pd(point), point.log_likelihood)

    def moments(self, series: DefaultSeries) -> Estimate:
        matched = Moments(series.rates, series.obligors, self.link, self.deadline)
        interval, binomial = matched.interval(self.confidence), self._binomial(series)
        if binomial is None:
            self.notices.add(
                "noise_not_removed",
                'Without "obligors", binomial noise stays in the variance, so rho is too high for '
                "a small pool.",
            )
        beta = max(beta_of(matched.rho), 1e-9)
        alpha = matched.alpha(beta)
        # A rate of 0 has no z of its own: it counts as below the least that was seen.
        distances = 0.5 - abs(series.rates - 0.5)
        least = distances[distances > 0].min(initial=0.5)
        given = binomial or RateLikelihood(series.rates, self.link, least * (1 - 1e-3))
        z = series.on_all_periods(given.z(alpha, beta)) if matched.rho else None
        log_likelihood = binomial.at(alpha, beta).log_likelihood if binomial else None
        return Estimate(matched.rho, interval, z, matched.pd, log_likelihood)

    def _pd(self, point: Point) -> float:
        """F3(alpha sqrt(1 - rho)). Witzany's equation 4 misprints the root as sqrt(rho)."""
        return rate_moments(self.link, point.alpha, point.beta)[0]

    def _binomial(self, series: DefaultSeries) -> BinomialLikelihood | None:
        if series.obligors is None:
            return None
        return BinomialLikelihood(series.rates * series.obligors, series.obligors, self.link)

    def _account_for_extremes(
        self, series: DefaultSeries, floor: float | None, censor: float | None
    ) -> None:
        rates, bound = series.rates, floor or censor
        if bound is None:
            if (extreme := (rates == 0) | (rates == 1)).any():
                raise InvalidInputError(
                    "zero_rate",
                    f'"{series.field}" has a rate of {rates[extreme][0]:g} in '
                    f'{series.periods[extreme.argmax()]}, which has no inverse. Use "method": '
                    '"binomial_mle", which copes with it, or choose "floor" or "censor_below".',
                )
            return
        count = int(((rates < bound) | (rates > 1 - bound)).sum())
        what = f'{count} of the {len(rates)} rates in "{series.field}"'
        if len(rates) - count < 2:
            raise InvalidInputError(
                "too_few_defaults",
                f"{what} are within {bound:g} of 0 or 1, which leaves nothing to fit. Lower that "
                'bound, or use "method": "binomial_mle".',
            )
        if count and floor:
            self.notices.add(
                "rates_floored",
                f"{what} were moved to the floor of {bound:g}. The choice of floor can change rho "
                'severalfold; "binomial_mle" needs none.',
            )
        elif count:
            self.notices.add("rates_censored", f"{what} count only as being below {bound:g}.")
