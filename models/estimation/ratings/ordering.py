"""From records in any order, as events or as snapshots, to one rating an obligor and date."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from models.arrays import Array, Indices, Mask
from models.errors import InvalidInputError
from models.estimation.ratings.clocks import Clock
from models.estimation.ratings.records import Records
from models.estimation.ratings.window import TICKS, Window, choose_window
from models.estimation.ratings.wording import some_of
from models.notices import Notices
from models.scale import Scale

Layout = Literal["events", "snapshots"]
SameDay = Literal["worst", "best", "first", "last", "refuse"]


@dataclass(frozen=True, eq=False)
class Entries:
    """Records as they were given."""

    scale: Scale
    clock: Clock
    dates: Array
    obligor: Indices
    date: Indices
    """A place in `dates`."""
    state: Indices
    segment: Indices
    describe: Callable[[int], str]
    """Names an entry in a message."""


def put_in_order(
    entries: Entries,
    *,
    layout: Layout | None,
    same_day: SameDay,
    start: float | None,
    end: float | None,
    months: int,
    notices: Notices,
) -> tuple[Records, Window, Layout]:
    clock, given = entries.clock, entries.dates
    dates, ranks = np.unique(
        clock.snapped(given, given) if layout == "snapshots" else given, return_inverse=True
    )
    # Until the window is known, a record's time is the rank of its date.
    records = _one_a_date(entries, ranks[entries.date], len(dates), same_day, notices)
    layout = layout or _likely_layout(records, clock, dates, notices)
    if of_snapshots := layout == "snapshots":
        dates = clock.snapped(dates, given)
        start, end = (
            None if date is None else float(clock.snapped(np.array([date]), given)[0])
            for date in (start, end)
        )
    window = choose_window(
        clock, dates, start=start, end=end, months=months, of_snapshots=of_snapshots
    )
    last_known = float(dates[-1]) if end is None else end
    if window.end > last_known:
        notices.add(
            "end_moved",
            f"Ratings on {clock.text(last_known)} are taken to stand a day longer, which completes "
            "the last period.",
        )
    ticks, is_within = window.ticks(dates), dates <= last_known
    is_used = np.bincount(records.time, minlength=len(dates)) > 0
    _report_quiet_periods(ticks[is_used], window, notices)

    is_last_seen = np.zeros(len(records), dtype=bool)
    if of_snapshots:
        is_due = np.append(is_within[1:], False)[records.time] & records.is_performing
        is_last_seen = is_due & ~_is_in_next_snapshot(records)
    # Most records only restate a rating. Without them, all that follows has far less to do.
    tells = _is_news(records) | is_last_seen | np.roll(is_last_seen, 1)
    kept = np.flatnonzero(is_within[records.time] & tells)
    records = records[kept]
    timed = replace(records, time=ticks[records.time])
    return _with_withdrawals(timed, np.flatnonzero(is_last_seen[kept])), window, layout


def _one_a_date(
    entries: Entries, rank: Indices, dates: int, same_day: SameDay, notices: Notices
) -> Records:
    records = Records(entries.scale, entries.obligor, rank, entries.state, entries.segment)
    moment = entries.obligor * dates + rank
    if (moment[1:] > moment[:-1]).all():
        return records
    order, moment = _sorted(moment)
    is_first = np.append(True, moment[1:] > moment[:-1])
    if not is_first.all():
        order = _one_of_each(entries, order, is_first, same_day, notices)
    return records[order]


def _sorted(keys: Indices) -> tuple[Indices, Indices]:
    """The order, and the keys in it. Sorting keys that carry their places beats argsort."""
    bits = len(keys).bit_length()
    if int(keys.max()).bit_length() + bits > 63:
        order = np.argsort(keys)
        return order, keys[order]
    packed = np.sort(keys << bits | np.arange(len(keys)))
    return packed & (2**bits - 1), packed >> bits


def _one_of_each(
    entries: Entries, order: Indices, is_first: Mask, same_day: SameDay, notices: Notices
) -> Indices:
    """The entry that stands for each run of `order` with one obligor and date."""
    firsts, state = np.flatnonzero(is_first), entries.state[order]
    differ = np.minimum.reduceat(state, firsts) < np.maximum.reduceat(state, firsts)
    if differ.any():
        example = entries.describe(int(np.minimum.reduceat(order, firsts)[differ].min()))
        found = f"In {differ.sum():,} case(s) an obligor has different ratings on one date"
        if same_day == "refuse":
            raise InvalidInputError(
                "same_day_ratings",
                f'{found}, first at {example}. Keep one, or set "same_day" to "worst", "best", '
                '"first" or "last".',
            )
        notices.add(
            "same_day_ratings",
            f'{found}, as at {example}. The {same_day} was kept; "same_day" sets this.',
        )
    else:
        notices.add(
            "repeated_records",
            f"{len(order) - len(firsts):,} record(s) repeat another, and were counted once.",
        )
    if same_day in ("first", "last"):
        return (np.minimum if same_day == "first" else np.maximum).reduceat(order, firsts)
    # Default is the worst news; an exit or a withdrawal is later news than a rating.
    severity = np.where(state == entries.scale.default_index, len(entries.scale.grades) + 1, state)
    preference = (-severity if same_day == "best" else severity) * (entries.segment.max() + 1)
    preference += entries.segment[order]  # so that not even a tie depends on the order given
    is_chosen = preference == np.maximum.reduceat(preference, firsts)[is_first.cumsum() - 1]
    return np.maximum.reduceat(np.where(is_chosen, order, -1), firsts)


def _is_in_next_snapshot(records: Records) -> Mask:
    return np.asarray(records.has_next & np.append(np.diff(records.time) == 1, False))


def _is_news(records: Records) -> Mask:
    """Whether a record says anything that the one before it did not."""
    moved = (records.segment[1:] != records.segment[:-1]) & records.is_performing[1:]
    changed = records.state[1:] != records.state[:-1]
    return np.append(True, ~records.has_next[:-1] | changed | moved)


def _report_quiet_periods(times: Indices, window: Window, notices: Notices) -> None:
    quiet = np.setdiff1d(np.arange(window.periods), (times - 1) // TICKS)
    if len(quiet):
        names = some_of([window.names[period] for period in quiet])
        notices.add(
            "periods_without_records",
            f"No record falls in {names}, so every rating is taken to have stood. If the data do "
            'not cover that time, PDs are too low: set "start" and "end".',
        )


def _likely_layout(records: Records, clock: Clock, dates: Array, notices: Notices) -> Layout:
    """Snapshots list most obligors again on every date, even those whose rating has not moved."""
    if len(dates) < 2 or not clock.is_monthly(dates):
        return "events"
    due = records.is_performing & (records.time < len(dates) - 1)
    listed = due & _is_in_next_snapshot(records)
    unmoved = listed & ~np.roll(_is_news(records), -1)
    due_by_date, missing_by_date = (
        np.bincount(records.time[which], minlength=len(dates))[:-1] for which in (due, due ^ listed)
    )
    missing, are_many_unmoved = missing_by_date.sum(), 4 * unmoved.sum() >= listed.sum()
    if (2 * missing_by_date < due_by_date).all() and are_many_unmoved:
        if missing:
            notices.add(
                "layout_assumed",
                f"The records were taken for snapshots: the {missing:,} time(s) that an obligor is "
                'missing from the next one count as withdrawals. Set "layout": "events" if a '
                "rating holds until the next record.",
            )
        return "snapshots"
    if missing:
        notices.add(
            "layout_assumed",
            "The dates are regular, but the records were taken for events: a rating holds until "
            "the obligor's next record, or to the end. If an obligor without a record has left, "
            'this understates PDs: set "layout": "snapshots".',
        )
    return "events"


def _with_withdrawals(records: Records, leaving: Indices) -> Records:
    """An obligor that is missing from a snapshot was withdrawn just after the one before."""
    return Records(
        records.scale,
        np.insert(records.obligor, leaving + 1, records.obligor[leaving]),
        np.insert(records.time, leaving + 1, records.time[leaving] + 1),
        np.insert(records.state, leaving + 1, len(records.scale.grades)),
        np.insert(records.segment, leaving + 1, records.segment[leaving]),
    )
