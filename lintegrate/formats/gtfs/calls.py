"""The calls of trips at stops, as columns of numbers."""

from __future__ import annotations

from dataclasses import dataclass

from lintegrate.transit.arrays import Flags, Floats, Ints, freeze_arrays

REGULAR, NOT_AT_ALL, BY_PHONE, BY_ASKING_THE_DRIVER = range(4)
"""The values of pickup_type and drop_off_type."""

BLANK = -1
"""A time that the feed does not give. The calls of a service day have none."""


@dataclass(frozen=True, eq=False)
class Calls:
    """Rows of stop_times.txt, with an entry for each in every array.

    Attributes
    ----------
    platform
        The place of the stop_id in a list of platforms. For a service day that is `ServiceDay.platforms`.
    arrival, departure
        Seconds since the start of the service day, also at both ends of a trip.
    is_timed
        Whether the feed gives the times. The others are interpolated.
    is_timepoint
        Whether it also promises them, which it does unless timepoint is 0.
    pickup, drop_off
        pickup_type and drop_off_type, from 0 to 3.
    distance
        shape_dist_traveled, or NaN.
    sequence, line
        stop_sequence, and the line of the row in the file.
    """

    platform: Ints
    arrival: Ints
    departure: Ints
    is_timed: Flags
    is_timepoint: Flags
    pickup: Ints
    drop_off: Ints
    distance: Floats
    sequence: Ints
    line: Ints

    def __post_init__(self) -> None:
        freeze_arrays(self)

    def __len__(self) -> int:
        return len(self.line)

    def __getitem__(self, rows: Ints | Flags | slice) -> Calls:
        return Calls(**{name: values[rows] for name, values in vars(self).items()})

    @property
    def may_board(self) -> Flags:
        """Whether a passenger may board without having booked. Asking the driver is no booking."""
        return (self.pickup != NOT_AT_ALL) & (self.pickup != BY_PHONE)

    @property
    def may_alight(self) -> Flags:
        """Whether a passenger may alight without having booked."""
        return (self.drop_off != NOT_AT_ALL) & (self.drop_off != BY_PHONE)
