"""The public path of the two figures that draw a study's table."""

from lintegrate.report.study.figures import price_figure, trade_off_figure

__all__ = ["price_figure", "trade_off_figure"]
