"""Packs what a run reads, so that it can be done on a machine that has none of the files."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from lintegrate.batch.commands import Parcel, pack
from lintegrate.batch.spec import BASELINE_KEY
from lintegrate.formats.dataset import Dataset, read_dataset
from lintegrate.formats.destinations import Copy, Files, timpasslib_copy
from lintegrate.formats.lintim.writing.result_files import RESULT_KEYS

_BASELINE_FOLDER = "baseline"


def parcel_of(dataset: Dataset, settings: Mapping[str, str], with_baseline: bool, with_plan: bool = False) -> Parcel:
    """The dataset as it is now, which was read with these settings.

    With `with_baseline`, the stored plan that the settings name as the baseline comes along. With `with_plan`, the
    dataset's own does.
    """
    if not dataset.path.is_dir():
        arguments = (f"in/{dataset.path.name}", *(f"--set={key}={value}" for key, value in settings.items()))
        return Parcel(pack({Path(dataset.path.name): dataset.path.read_bytes()}), arguments)
    if dataset.kind != "lintim":
        return Parcel(_packed(timpasslib_copy(dataset)))
    baseline, copy = dataset.settings.text(BASELINE_KEY), _copy(dataset)
    files = copy.inputs({BASELINE_KEY: ""} if baseline else {})  # That path means nothing where the run is done.
    if with_plan:
        files |= copy.kept(RESULT_KEYS)
    if not (baseline and with_baseline):
        return Parcel(_packed(files))
    stored = _copy(read_dataset(dataset.settings.path(BASELINE_KEY), needs_pool=False))
    files |= {_BASELINE_FOLDER / name: text for name, text in (stored.inputs() | stored.kept(RESULT_KEYS)).items()}
    return Parcel(_packed(files), ("in", f"--baseline=in/{_BASELINE_FOLDER}"))


def _copy(dataset: Dataset) -> Copy:
    return Copy(dataset, dataset.path, with_lintim_labels=False)


def _packed(files: Files) -> bytes:
    return pack({name: content for name, content in files.items() if content is not None})
