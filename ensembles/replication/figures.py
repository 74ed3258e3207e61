"""Draw and save the seven figures of one experiment."""

from pathlib import Path

from ensembles.plots.files import save_figure
from ensembles.replication import paper
from ensembles.replication.design import Experiment


def save_figures(experiment: Experiment, folder: Path) -> None:
    simulations, groups = experiment.simulations, experiment.simulations[1].groups
    soft = {
        condition: {alpha: fit.similarity() for alpha, fit in fits.items()}
        for condition, fits in experiment.soft.items()
    }
    binary = {condition: fit.similarity() for condition, fit in experiment.binary.items()}
    figures = {
        "connections": paper.connections(simulations[1]),
        "signals": paper.signals(simulations),
        "network_and_inputs": paper.network_and_inputs(simulations),
        "binarised": paper.binarised(simulations),
        "similarity_soft": paper.soft_similarity(soft, groups),
        "similarity_bim": paper.binary_similarity(binary, groups),
        "dendrograms": paper.dendrograms(simulations[3], soft[3], binary[3]),
    }
    for number, (name, figure) in enumerate(figures.items(), start=1):
        for outdated in folder.glob(f"figure[1-7]_{name}.png"):  # Its number may have changed.
            outdated.unlink()
        save_figure(figure, folder / f"figure{number}_{name}.png")
