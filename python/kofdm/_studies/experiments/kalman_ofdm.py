"""The experiments of the SISO paper, the MIMO paper and the chapter. docs/papers.md names them."""

from dataclasses import replace
from typing import Any

from .experiment import Experiment, Trial
from .grid_link import EmMmse, EqualEffort, GridLink, Kalman, TrueChannel

_UNCODED_SNRS = range(0, 35, 5)
_CODED_SNRS = range(4, 11)

_MULTI_ACCESS = GridLink(0.9, pilots=4, first_pilots=4, steps=6, taps=15, subcarriers=16, rank=7)
_MIMO_PAPER = GridLink(0.8, pilots=12, steps=6, taps=17, alamouti=True, coded=True)
_CHAPTER_FAST = replace(_MIMO_PAPER, taps=16)
_CHAPTER_SLOW = replace(_MIMO_PAPER, correlation=0.985, taps=8)

_SCHEDULES = ("cyclic_forward", "cyclic", "forward", "helix")
_FORWARD = {"schedule": "cyclic_forward"}
_HARD = {"method": "em_hard"}


def _schedules(link: GridLink) -> dict[str, Trial]:
    """Four E-steps each, and on a coded link the decoder's reply after two."""
    return {name: EqualEffort(link, name, 2, link.coded) for name in _SCHEDULES}


def _baselines(link: GridLink) -> dict[str, Trial]:
    return {"pilots only": Kalman(link, {"method": "pilots"}), "true channel": TrueChannel(link)}


def _least_squares(link: GridLink) -> dict[str, Trial]:
    return {"EM least squares": Kalman(link, {"correlation": 0})}


def _siso_panels(*correlations: float) -> dict[str, GridLink]:
    return {f"f = {f}, {x} pilots": GridLink(f, x) for f in correlations for x in (4, 8, 16)}


def _siso() -> dict[str, Experiment]:
    def smoothing(link: GridLink) -> dict[str, Trial]:
        return {"forward": Kalman(link, _FORWARD), "forward-backward": Kalman(link)}

    def processing(link: GridLink) -> dict[str, Trial]:
        return {
            "hard": Kalman(link, _HARD),
            "hard, with prefix": Kalman(link, _HARD, use_prefix=True),
            "soft": Kalman(link),
            "soft, with prefix": Kalman(link, use_prefix=True),
        }

    def iterations(link: GridLink) -> dict[str, Trial]:
        return {f"iterations: {count}": Kalman(link, {"iterations": count}) for count in (1, 2, 4)}

    def benchmark(link: GridLink) -> dict[str, Trial]:
        return _least_squares(link) | smoothing(link) | _baselines(link)

    return {
        name: Experiment(
            f"SISO paper, {title}",
            {panel: curves(link) for panel, link in _siso_panels(*correlations).items()},
            _UNCODED_SNRS,
            frames=400,
        )
        for name, title, curves, correlations in (
            ("siso-smoothing", "figure 1: filtering and smoothing", smoothing, (0.7, 0.9)),
            (
                "siso-processing",
                "figures 2 and 3: soft symbols and the prefix",
                processing,
                (0.7, 0.8),
            ),
            ("siso-iterations", "figure 4: the number of iterations", iterations, (0.9,)),
            ("siso-benchmark", "figure 5: other receivers", benchmark, (0.7,)),
        )
    }


def _multi_access() -> dict[str, Experiment]:
    coded = replace(_MULTI_ACCESS, coded=True)
    return {
        "multi-access": Experiment(
            "Chapter, figure 1.4: schedules in one user's band",
            {
                "uncoded": _least_squares(_MULTI_ACCESS)
                | _schedules(_MULTI_ACCESS)
                | _baselines(_MULTI_ACCESS)
            },
            _UNCODED_SNRS,
            frames=2000,
        ),
        "multi-access-coded": Experiment(
            "Chapter, figure 1.5: the code in the loop",
            {
                name: {
                    "code at the end": EqualEffort(coded, name, 4, decoder_in_loop=False),
                    "code in the loop": EqualEffort(coded, name, 4),
                    "true channel": TrueChannel(coded),
                }
                for name in _SCHEDULES
            },
            _UNCODED_SNRS,
            frames=1000,
        ),
    }


def _mimo() -> dict[str, Experiment]:
    def correlation(link: GridLink, **settings: Any) -> dict[str, dict[str, Trial]]:
        return {
            panel: {
                "forward": Kalman(own, _FORWARD | settings),
                "forward-backward": Kalman(own, settings),
                "true channel": TrueChannel(own),
            }
            for panel, own in (("white", link), ("correlated", replace(link, tx_correlation=0.8)))
        }

    soft_and_hard: dict[str, Trial] = {
        "forward, hard": Kalman(_MIMO_PAPER, _FORWARD | _HARD),
        "forward, soft": Kalman(_MIMO_PAPER, _FORWARD),
        "forward-backward, hard": Kalman(_MIMO_PAPER, _HARD),
        "forward-backward, soft": Kalman(_MIMO_PAPER),
    }
    against_mmse: dict[str, dict[str, Trial]] = {
        f"{pilots} pilots in all, code {'in the loop' if in_loop else 'at the end'}": {
            "EM-MMSE": EmMmse(replace(_CHAPTER_SLOW, pilots=0, first_pilots=pilots), 2, in_loop),
            **{
                f"EM-Kalman, {name}": EqualEffort(link, name, 2, in_loop)
                for name in ("cyclic", "helix")
            },
            "true channel": TrueChannel(link),
        }
        for in_loop in (False, True)
        for pilots, link in (
            (16, replace(_CHAPTER_SLOW, pilots=0)),
            (26, replace(_CHAPTER_SLOW, pilots=2)),
        )
    }
    correlated = replace(_CHAPTER_FAST, tx_correlation=0.8)
    return {
        name: Experiment(title, panels, _CODED_SNRS, frames=400)
        for name, title, panels in (
            (
                "mimo-soft-hard",
                "MIMO paper, figure 3: soft and hard symbols",
                {"white": soft_and_hard | _baselines(_MIMO_PAPER)},
            ),
            (
                "mimo-correlation",
                "MIMO paper, figure 4: correlated antennas",
                correlation(_MIMO_PAPER),
            ),
            ("mimo-mmse", "Chapter, figure 1.6: EM-MMSE and EM-Kalman", against_mmse),
            (
                "mimo-two-iterations",
                "Chapter, figure 1.7: correlated antennas",
                correlation(_CHAPTER_FAST, iterations=2),
            ),
            (
                "mimo-schedules",
                "Chapter, figure 1.8: schedules",
                {"correlated": _schedules(correlated) | _baselines(correlated)},
            ),
        )
    }


def _expectation_propagation() -> Experiment:
    links = {
        "one antenna, f = 0.9, 8 pilots": GridLink(0.9, 8),
        "one user's band": _MULTI_ACCESS,
        "Alamouti 2x2, uncoded": replace(_CHAPTER_FAST, coded=False),
    }
    return Experiment(
        "Beyond the papers: expectation propagation",
        {
            panel: {name: Kalman(link, {"method": name}) for name in ("em", "ep_light", "ep")}
            | _baselines(link)
            for panel, link in links.items()
        },
        _UNCODED_SNRS,
        frames=400,
    )


def kalman_ofdm_experiments() -> dict[str, Experiment]:
    return _siso() | _multi_access() | _mimo() | {"ep": _expectation_propagation()}
