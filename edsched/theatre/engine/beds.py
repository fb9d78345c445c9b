"""Numbering the recovery beds, by greedy colouring of an interval graph (Golumbic 1980).

Beds are alike, so our methods only count them. Afterwards, patients are taken in the order in which
they arrive in recovery, and each gets a free bed. That never needs more beds than were counted.
"""

from bisect import bisect_left

from edsched.core.reading.timeline import ALWAYS
from edsched.theatre.tables.schedule import Booking


def with_beds(bookings: list[Booking], beds: int) -> list[Booking]:
    """Give each recovery a bed. A patient keeps the bed in their booking if it is free. Otherwise
    they take one that nobody who comes during their recovery wants to keep."""
    free_from = dict.fromkeys(range(1, beds + 1), -ALWAYS)
    queue = sorted((b for b in bookings if b.end < b.recovered), key=lambda b: (b.end, b.start))
    arrivals = [booking.end for booking in queue]
    given = {}
    for place, booking in enumerate(queue):
        free = [bed for bed, since in free_from.items() if since <= booking.end]
        if not free:  # a user's model has dropped the rule on beds, as the checker will say
            free = list(free_from) or [0]
        if booking.bed is not None and booking.bed in free:
            bed = booking.bed
        else:
            coming = queue[place + 1 : bisect_left(arrivals, booking.recovered)]
            wanted = {other.bed for other in coming}
            bed = next((bed for bed in free if bed not in wanted), free[0])
        given[booking.operation.name] = bed
        free_from[bed] = booking.recovered
    return [booking._replace(bed=given.get(booking.operation.name)) for booking in bookings]
