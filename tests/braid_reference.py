"""An independent answer from braid theory, in exact arithmetic and with no triangulation.

A loop is held as Dynnikov coordinates, with the update rule of Thiffeault, Chaos 20, 017516
(2010). An idle puncture at each end of the line makes every swap an interior one.
"""

from fractions import Fraction
from itertools import accumulate, combinations, pairwise

DIRECTIONS = ((1000003, 318311), (-271829, 999983))


def project(frame, direction):
    c, s = direction
    exact = [(Fraction(x), Fraction(y)) for x, y in frame.tolist()]
    points = [(c * x + s * y, c * y - s * x) for x, y in exact]
    assert len({along for along, _ in points}) == len(points), "the direction is not generic"
    return points


def cross(a, b, c):
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def order_of(points):
    return sorted(range(len(points)), key=lambda i: points[i])


def swaps(start, end):
    """The (place, is clockwise) of each swap as points go straight between two frames."""
    order, moments = order_of(start), set()
    for i, j in combinations(order, 2):
        before, after = start[j][0] - start[i][0], end[j][0] - end[i][0]
        if after < 0:
            moments.add(before / (before - after))
    for t in sorted(moments):
        now = [
            (a[0] + t * (b[0] - a[0]), a[1] + t * (b[1] - a[1]))
            for a, b in zip(start, end, strict=True)
        ]
        place = 0
        while place < len(order) - 1:
            i, j = order[place : place + 2]
            if now[i][0] == now[j][0] and end[i][0] > end[j][0]:
                assert now[i] != now[j], "two points meet"
                order[place : place + 2] = j, i
                yield place, now[i][1] > now[j][1]
                place = max(place - 1, 0)
            else:
                place += 1


class Loop:
    def __init__(self, a, b):
        self.a, self.b = list(a), list(b)

    @classmethod
    def round_points(cls, points, loops):
        order = order_of(points)
        rank = {point: place for place, point in enumerate(order)}
        below, spanning = [0] * len(points), [0] * (len(points) + 1)
        for loop in loops:
            ring = [points[i] for i in loop]
            if sum(cross(ring[0], p, q) for p, q in pairwise(ring)) < 0:
                loop = loop[::-1]
            for k, i in enumerate(loop):
                h, j = loop[k - 1], loop[(k + 1) % len(loop)]
                heading = 1 if rank[j] > rank[i] else -1
                low, high = sorted((rank[i], rank[j]))
                for place in range(low + 1, high + 1):
                    spanning[place] += 1
                for place in range(low + 1, high):
                    inside = cross(points[i], points[j], points[order[place]]) >= 0
                    below[place] += heading if inside else -heading
                if (rank[h] < rank[i]) == (rank[i] < rank[j]):
                    inside = cross(points[h], points[i], points[j]) >= 0
                    below[rank[i]] += heading if inside else -heading
        return cls([n // 2 for n in below], [(m - n) // 2 for m, n in pairwise(spanning)])

    def swap(self, place, clockwise):
        sign = 1 if clockwise else -1
        a, a_next = sign * self.a[place], sign * self.a[place + 1]
        b, b_next = self.b[place : place + 2]
        c = a - a_next - max(b_next, 0) + min(b, 0)
        self.a[place] = sign * (a - max(b, 0) - max(max(b_next, 0) + c, 0))
        self.a[place + 1] = sign * (a_next - min(b_next, 0) - min(min(b, 0) - c, 0))
        self.b[place : place + 2] = b_next + min(c, 0), b - min(c, 0)

    def crossings(self):
        """How often the loop crosses the line between each two neighbouring points."""
        return [-2 * total for total in accumulate(self.b[:-1])]


def braid_crossings(positions, loops, direction):
    frames = [project(frame, direction) for frame in positions]
    loop = Loop.round_points(frames[0], loops)
    for start, end in pairwise(frames):
        for place, clockwise in swaps(start, end):
            loop.swap(place, clockwise)
    return loop.crossings()


def band_crossings(band, direction):
    """The same numbers, read off a taut band."""
    rank = {i: place for place, i in enumerate(order_of(project(band.points, direction)))}
    counts = [0] * (len(rank) - 1)
    for (i, j), weight in zip(band.edges.tolist(), band.weights, strict=True):
        for place in range(*sorted((rank[i], rank[j]))):
            counts[place] += weight
    return counts
