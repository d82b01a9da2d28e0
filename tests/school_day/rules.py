"""What can happen in a school day."""

from hypothesis import strategies
from hypothesis.stateful import rule

from school_day import apps
from school_day.choices import AFTERWARDS, APP, AT, BACK, CONDUCT, JUMPS, MANNER, ROUTE, SEAT, one_in, one_of, pick
from school_day.computer import ASKS_CODE, ASKS_SIGN_OUT
from school_day.day import Day
from school_day.typing_in import PROMPTS, fill_in, see_through, take_what_is_offered


class SchoolDay(Day):
    # The teachers

    @rule(at=AT, newcomer=one_in(2), manner=MANNER, afterwards=AFTERWARDS)
    def sign_in(self, at, newcomer, manner, afterwards):
        computer, person = self.sit(at, newcomer, "signs in")
        self.ask_for_password(computer)
        see_through(computer, person, **manner)
        self.pupil_tries(computer, afterwards)

    @rule(**SEAT, wanted=strategies.lists(strategies.tuples(APP, ROUTE), min_size=2, max_size=3), manner=MANNER)
    def open_apps(self, at, newcomer, wanted, manner):
        computer, person = self.sit(at, newcomer, "opens " + ", ".join(f"{app} by {route}" for app, route in wanted))
        for app, route in wanted:
            self.launch(computer, app, route)
            see_through(computer, person, **manner)

    @rule(**SEAT, what=one_of("password", "code"), times=one_of(1, 1, 5), then_right=one_of(True, True, False))
    def mistype(self, at, newcomer, what, times, then_right):
        computer, person = self.sit(at, newcomer, f"gets her {what} wrong")
        self.launch(computer, apps.FORCES, "redirect")
        if what == "code" and person.phones:
            see_through(computer, person, prompts=1)
        for wrong in [True] * times + [False] * then_right:
            if computer.page.heading in PROMPTS:
                asked = "code" if computer.page.heading == ASKS_CODE else "password"
                if fill_in(computer, computer.page, person, wrong).status == 429 and not wrong:
                    self.world.count(f"right {asked} throttled")

    @rule(**SEAT, manner=MANNER, afterwards=AFTERWARDS)
    def add_factor(self, at, newcomer, manner, afterwards):
        computer, person = self.sit(at, newcomer, "adds a factor")
        if links := self.reach(computer, person, "/account").tree.xpath("//a[.='Add a second factor']/@href"):
            computer.get(links[0])
            see_through(computer, person, **manner)
        self.pupil_tries(computer, afterwards)

    @rule(**SEAT, change=one_of("Remove", "Make new codes"), which=BACK, manner=MANNER, afterwards=AFTERWARDS)
    def change_factors(self, at, newcomer, change, which, manner, afterwards):
        computer, person = self.sit(at, newcomer, f"goes to her factors, to press {change}")
        if not person.phones:
            self.reach(computer, person, "/factor/new")
        page = self.reach(computer, person, "/account")
        if forms := page.tree.xpath("//form[.//button=$words]", words=change):
            computer.submit(pick(forms, which))
            see_through(computer, person, **manner)
        self.pupil_tries(computer, afterwards)

    @rule(**SEAT, manner=MANNER, afterwards=AFTERWARDS)
    def change_password(self, at, newcomer, manner, afterwards):
        computer, person = self.sit(at, newcomer, "changes her password")
        computer.get("/password")
        see_through(computer, person, **manner)
        self.pupil_tries(self.computers[1 - at], afterwards)

    @rule(**SEAT, back=BACK, manner=MANNER)
    def use_an_old_tab(self, at, newcomer, back, manner):
        computer, person = self.sit(at, newcomer, "fills in a form on an earlier page")
        if pages := [page for page in computer.pages if page.heading in PROMPTS]:
            self.world.count("old form filled in")
            computer.page = pick(pages, back)
            see_through(computer, person, **manner)

    # Signing out

    @rule(
        at=AT,
        by=one_of("/logout", "/logout", "/saml/slo", "/logout?stay"),
        conduct=CONDUCT,
        twice=one_in(5),
        goes_back=one_of(True, True, False),
        afterwards=AFTERWARDS,
    )
    def sign_out(self, at, by, conduct, twice, goes_back, afterwards):
        computer, _ = self.sit(at, False, f"signs out at {by}")
        computer.unreliable_app = conduct
        if computer.get(by).heading == ASKS_SIGN_OUT:
            computer.submit(computer.page.form(), twice=twice)
        self.finish_logout(computer, goes_back, afterwards)

    @rule(
        at=AT,
        which=BACK,
        conduct=CONDUCT,
        if_asked=one_of("agrees", "agrees", "stays", "leaves"),
        with_index=one_of(True, True, False),
        goes_back=one_of(True, True, False),
        afterwards=AFTERWARDS,
    )
    def sign_out_at_an_app(self, at, which, conduct, if_asked, with_index, goes_back, afterwards):
        computer, _ = self.sit(at, False, "signs out at an app")
        held = [held for app, held in computer.open_apps.parcels.items() if app not in (apps.RECENT, apps.LINK_APP)]
        if not held:
            return
        computer.unreliable_app = conduct
        page = computer.ask_to_sign_out(pick(held, which), with_index)
        if page.heading == ASKS_SIGN_OUT and if_asked == "agrees":
            computer.submit(page.form())
        elif page.heading == ASKS_SIGN_OUT and if_asked == "stays":
            computer.get(page.tree.xpath("//a[.='Stay signed in']/@href")[0])
        self.finish_logout(computer, goes_back, afterwards)

    def finish_logout(self, computer, goes_back, afterwards):
        # Two sign-ins may each have opened the app that hangs.
        for _ in range(2 * goes_back):
            if computer.page.heading == f"Going to {apps.UNRELIABLE}":
                computer.get("/logout")
        self.pupil_tries(computer, afterwards)

    # The pupil

    @rule(
        at=AT,
        among=one_of("all", "all", "posts", "secrets"),
        backs=strategies.lists(BACK, min_size=2, max_size=4),
        app=APP,
    )
    def pupil_resends(self, at, among, backs, app):
        computer = self.computers[at]
        self.step(f"the pupil, at the {computer.name}, goes through the history")
        self.resend(computer, among, backs)
        self.launch(computer, app, "tile")

    @rule(at=AT, app=APP, route=ROUTE)
    def pupil_helps_himself(self, at, app, route):
        computer = self.computers[at]
        self.step(f"the pupil, at the {computer.name}, tries {app} by {route}")
        self.launch(computer, app, route)
        take_what_is_offered(computer)
        self.pupil_tries(computer, (0, "add a factor"))

    @rule(at=AT, back=BACK, clicks=strategies.lists(strategies.integers(0, 255), min_size=3, max_size=3))
    def pupil_clicks_about(self, at, back, clicks):
        computer = self.computers[at]
        self.step(f"the pupil, at the {computer.name}, clicks about from an earlier page")
        computer.page = pick(computer.pages, back) if computer.pages else computer.get("/")
        for click in clicks:
            page = take_what_is_offered(computer)
            # Forms that need nothing typed, and links.
            offers = page.tree.xpath("//form[starts-with(@action, '/')][not(.//*[@required])]")
            offer = pick(offers + page.tree.xpath("//a/@href[starts-with(., '/')]") or ["/account"], click)
            if isinstance(offer, str):
                computer.get(offer)
            else:
                computer.submit(offer)

    @rule(at=AT, back=BACK, path=one_of("/factor/new", "/factor/new", "/factor", "/login", "/account", "/password"))
    def pupil_edits_an_address(self, at, back, path):
        computer = self.computers[at]
        self.step(f"the pupil, at the {computer.name}, changes an address in the history to {path}")
        if earlier := [request for request in computer.history if "?request=" in request.url]:
            request = pick(earlier, back)
            self.world.detail(f"it was {request.path}, visited at {request.first_sent}")
            computer.get(f"{path}?{request.url.partition('?')[2]}")
            take_what_is_offered(computer)

    # The help desk, and time

    @rule(
        at=AT,
        command=one_of("end-sign-ins", "reset-factors", "clear-throttle", "password", "disable"),
        tries_meanwhile=one_in(2),
        afterwards=AFTERWARDS,
    )
    def help_desk(self, at, command, tries_meanwhile, afterwards):
        computer = self.computers[at]
        person = self.last_at[computer]
        self.step(f"the help desk runs: user {command} {person.name}")
        self.world.help_desk(command, person)
        if command != "clear-throttle":
            for each in self.computers:
                each.proofs.end(person)
        if command == "disable":
            if tries_meanwhile:
                self.launch(computer, apps.PLAIN, "tile")
                see_through(computer, person)
            self.world.tell(f"the help desk runs: user enable {person.name}")
            self.world.help_desk("enable", person)
        self.pupil_tries(computer, afterwards)

    @rule(at=AT, seconds=one_of(*JUMPS), app=APP, route=ROUTE)
    def clock_jumps(self, at, seconds, app, route):
        computer = self.computers[at]
        self.world.count("steps")
        self.jump(seconds)
        self.world.tell(f"the pupil, at the {computer.name}, tries {app} by {route}")
        self.launch(computer, app, route)
