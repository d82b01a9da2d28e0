"""The second invariant: sign-out never claims an app that was not signed out.

It plays the apps' side. Each holds one sign-in for a computer, until a message really ends it.
"""

from school_day.proofs import require

REMEMBERED = 30 * 86400


class OpenApps:
    def __init__(self, world):
        self.world = world
        # For each app that is open: what signed it in, and when.
        self.parcels, self.opened_at = {}, {}
        # The IDs of the apps' own logout requests.
        self.asked = set()

    def open(self, parcel):
        self.parcels[parcel.app], self.opened_at[parcel.app] = parcel, self.world.clock.now()

    def take_request(self, parcel):
        """An app ends only the sign-in that the request names."""
        held = self.parcels.get(parcel.app)
        if held and (held.mail, held.session_index) == (parcel.mail, parcel.session_index):
            del self.parcels[parcel.app]

    def take_answer(self, parcel):
        """The app that asked stays signed in until it hears that the logout went ahead."""
        if parcel.one("/*/@InResponseTo") in self.asked and parcel.message.status[0] == "Success":
            self.parcels.pop(parcel.app, None)
            self.world.count("app that asked was answered")

    def check_page(self, page, staying):
        """The last page of a logout. `staying` is the person whose sign-in goes on, if any."""
        claimed, listed = (page.tree.xpath(f"//*[@id='{name}']/li/text()") for name in ["signed-out", "left-open"])
        self.world.detail(f"claims {claimed}, lists as left open {listed}; really open: {sorted(self.parcels)}")
        for app in claimed:
            require(app not in self.parcels, f"sign-out claims {app}, which is still signed in")
            self.world.count("app claimed as signed out")
        self.check_none_left(listed, staying)
        for app in set(listed) & set(self.parcels):
            self.world.count(f"{app} listed as left open")

    def check_none_left(self, listed, staying):
        for app, parcel in self.parcels.items():
            owner = self.world.person(parcel.mail)
            is_forgotten = self.world.clock.now() - self.opened_at[app] > REMEMBERED
            is_excused = app in listed or owner is staying or is_forgotten
            require(is_excused, f"sign-out neither ended nor listed {app}, which is still signed in as {owner.name}")
