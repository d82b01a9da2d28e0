"""What a teacher, and a pupil who knows no password, do with the page in front of them."""

from school_day.apps import NEEDS_FACTOR
from school_day.computer import ASKS_CODE, ASKS_PASSWORD, CHANGES_PASSWORD, ENROLS
from school_day.proofs import Typed
from support.factors import Phone

PROMPTS = (ASKS_PASSWORD, ASKS_CODE, ENROLS, CHANGES_PASSWORD)
SECONDS_TO_TYPE = 4
# A code of the wrong length could never be right by chance.
WRONG_PASSWORD, WRONG_CODE = "Wrong-Horse-1", "12345"
PURPOSES = {
    "Type your password to set up a second factor": "add",
    # A sign-in that leads into a first enrolment needs no second typing.
    f"to continue to {NEEDS_FACTOR}": "add",
    "This is to add a second factor": "add",
    "This is to remove": "remove",
    "This is to make new recovery codes": "new codes",
}


def purpose_of(page):
    return next((purpose for words, purpose in PURPOSES.items() if words in page.text), "")


def fill_in(computer, page, person, wrong=False, own_device=False, twice=False, by_recovery_code=False):
    """She answers one prompt."""
    world, typed, values = computer.world, Typed(purpose=purpose_of(page)), {}
    world.clock.advance(SECONDS_TO_TYPE)
    if page.heading == ENROLS:
        return enrol(computer, page, person.name, wrong, twice)
    words = []
    if page.heading != ASKS_CODE:
        values = {"username": person.name, "password": WRONG_PASSWORD if wrong else person.password}
        values |= {"own_device": "on"} if own_device else {}
        typed.password_of = None if wrong else person
        words.append(("a wrong password" if wrong else "her password") + " (own device)" * own_device)
    if page.heading == CHANGES_PASSWORD:
        typed.new_password = f"Another-Horse-{len(world.story)}"
        values |= {"new_password": typed.new_password, "confirm_password": typed.new_password}
        words.append("a new password")
    if "code" in page.form().inputs:
        values["code"] = WRONG_CODE if wrong else code_of(world, person, by_recovery_code)
        typed.code_of = None if values["code"] == WRONG_CODE else person
        typed.is_recovery_code = "-" in values["code"]
        words.append("a recovery code" if typed.is_recovery_code else "her code" if typed.code_of else "a wrong code")
    world.detail(f"{person.name} types {', '.join(words)}")
    for what in words:
        world.count(f"typed {what}")
    return computer.submit(page.form(), typed, twice, **values)


def code_of(world, person, by_recovery_code):
    """Waits for her phone's next code if that is near. After the clock has gone back, it is not."""
    phone = next((phone for phone in person.phones.values() if phone.holder == person.name), None)
    wait = phone and (phone.last_step * 30 - world.clock.now())
    if person.recovery_codes and (by_recovery_code or not phone or wait > 60):
        return person.recovery_codes.pop()
    if not phone or wait > 60:
        return WRONG_CODE
    world.clock.advance(max(wait, 0))
    phone.last_step = int(world.clock.now()) // 30 + 1
    return phone.code()


def enrol(computer, page, holder, wrong=False, twice=False):
    now = computer.world.clock.now
    phone = Phone(page.tree.get_element_by_id("key").text, now)
    phone.holder, phone.last_step = holder, int(now()) // 30
    computer.world.detail(f"{holder} scans the key with a phone, and types {'a wrong' if wrong else 'its'} code")
    return computer.submit(page.form(), Typed(phone=phone), twice, code=WRONG_CODE if wrong else phone.code(0))


def see_through(computer, person, prompts=5, **manner):
    """She answers until she arrives, is refused, or has answered this many prompts and walks away."""
    for _ in range(prompts):
        if computer.page.heading not in PROMPTS:
            break
        page = fill_in(computer, computer.page, person, **manner)
        if page.code and "second factor is needed too" not in page.text:
            break
    return computer.page


def take_what_is_offered(computer):
    """The pupil enrols his own phone if he can. At a prompt for a code he tries it, if he has got one in before."""
    page, world = computer.page, computer.world
    if page.heading == ENROLS:
        world.count("pupil is offered a key")
        return enrol(computer, page, "the pupil")
    owner = computer.proofs.person
    own = [phone for phone in (owner.phones.values() if owner else []) if phone.holder == "the pupil"]
    if page.heading == ASKS_CODE and own:
        world.detail("the pupil types the code from his own phone")
        computer.submit(page.form(), Typed(code_of=owner, purpose=purpose_of(page)), code=own[0].code())
    elif page.heading in PROMPTS:
        world.count("pupil is stopped by a prompt")
    return computer.page
