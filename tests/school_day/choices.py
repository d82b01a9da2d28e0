"""The choices that rules draw. None depends on an answer, so a seed always gives the same steps."""

from hypothesis import strategies

from school_day import apps


def one_of(*choices):
    """A choice that is listed twice comes twice as often."""
    return strategies.sampled_from(choices)


def one_in(times):
    return one_of(*[False] * (times - 1), True)


# Most of the day is spent at one computer, by whoever sat there last, so that things pile up.
AT = one_of(0, 0, 0, 1)
SEAT = {"at": AT, "newcomer": one_in(5)}
APP = one_of(*apps.ALL, apps.UNRELIABLE)
ROUTE = one_of("tile", "redirect", "post")
MANNER = strategies.fixed_dictionaries(
    {"twice": one_in(5), "own_device": one_in(5), "by_recovery_code": one_in(5), "prompts": one_of(*[5] * 5, 1, 1, 0)}
)
# How far back in a list, from its end.
BACK = one_of(0, 0, 0, 1, 1, 2, 3, 4) | strategies.integers(0, 255)
CONDUCT = one_of("confirms", "fails", "hangs")
MINUTE, HOUR = 60, 3600
FORWARD = [11, 6 * MINUTE, 6 * MINUTE, 11 * MINUTE, 31 * MINUTE, 3 * HOUR, 5 * HOUR, 11 * HOUR, 73 * HOUR]
BACKWARD = [-20, -6 * MINUTE, -2 * HOUR, -11 * HOUR]
JUMPS = FORWARD + BACKWARD
# How much later the pupil finds the computer, and what he tries.
AFTERWARDS = strategies.tuples(
    one_of(*[0] * 2 * len(JUMPS), *JUMPS),
    one_of(None, "reload", "reload", "back", "add a factor", apps.PLAIN, apps.RECENT, apps.LINK_APP),
)


def pick(items, back):
    return items[-1 - back % len(items)]
