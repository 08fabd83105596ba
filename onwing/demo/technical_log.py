"""Simulates what crews and mechanics write: each trouble in several ways, with slips and miscoded chapters."""

from dataclasses import dataclass

import numpy as np

# A trouble to a line: its chapter, then its wordings. {s} stands for a side, and {n} for a number.
TROUBLES = """
21 | {s} pack tripped off | {s} A/C pack fault | Pack {n} trip light illuminated | {s} air conditioning pack inop
21 | Cabin pressure fluctuating | Pressurisation erratic | CAB PRESS controller fault | Cabin rate hunting
21 | Recirc fan noisy | Recirculation fan rumbling | Loud noise from recirc fan | RECIRC FAN FAULT
22 | Autopilot disconnected | A/P disengages by itself | AP dropped out | Auto pilot will not stay engaged
22 | Autothrottle inop | A/T disconnects | Auto throttle will not arm | ATHR fault
23 | VHF {n} weak and scratchy | No. {n} VHF comm unreadable | VHF{n} radio static | Poor reception on #{n} VHF
23 | PA volume low | Passenger address inaudible | P.A. weak in cabin | Pax cannot hear PA
24 | Gen {n} dropped off line | No. {n} generator tripped | {s} IDG fault | #{n} GEN OFF BUS light
25 | Aft galley oven inop | Rear oven not heating | Oven in aft galley U/S | AFT OVEN stays cold
25 | Coffee maker leaking | Fwd galley brewer drips | Coffeemaker U/S | Water leak from coffee machine
26 | Eng {n} fire loop fault | #{n} engine fire detection fails test | {s} ENG FIRE DET fault | Fire loop inop, eng {n}
27 | Flaps slow to extend | TE flap slow | Flaps sluggish on extension | FLAP SYS fault
27 | Speedbrake lever stiff | Speed brake handle binding | Spoiler lever hard to move | SPD BRK lever stiff
28 | {s} fuel qty indication erratic | Fuel quantity {s} tank fluctuates | {s} FQI blank | {s} tank fuel gauge inop
28 | {s} boost pump low pressure light | {s} fuel boost pump inop | LOW PRESS on {s} boost pmp | Boost pump {s} tank U/S
29 | Hyd leak in {s} wheel well | Hydraulic fluid leaking, {s} wheel well | {s} wheel well hyd seepage
30 | {s} wiper inop | {s} windshield wiper will not park | Wiper U/S {s} side | {s} wiper streaks
30 | Eng {n} anti-ice valve stuck | #{n} engine anti ice light on | {s} cowl antiice fault | ENG {n} A/ICE VLV fault
31 | {s} PFD flickers | {s} primary flight display went blank | PFD {s} side flickering | {s} PFD failed
32 | Anti-skid inop light | ANTISKID fault | A/SKID INOP illuminated | Anti skid light came on
32 | Nose wheel steering stiff | NWS heavy | Tiller hard to turn | Nosewheel steering sluggish
32 | No. {n} tyre worn | #{n} main tire worn to limits | Tire {n} tread worn | MLG tyre no {n} bald
33 | {s} landing light inop | {s} LDG LT U/S | Landing lamp {s} blown | {s} landing light out
33 | Lower beacon inop | Belly anti-collision light out | LWR BCN U/S | Lower anti collision beacon not flashing
34 | Weather radar inop | WX RADAR fail | WXR shows no returns | No picture on wx radar
34 | TCAS fail | TCAS FAULT message | No traffic shown on TCAS | TCAS inoperative
35 | Crew oxygen pressure low | Crew O2 low | Oxygen bottle below minimum | CREW OXY low press
36 | Eng {n} bleed trip | {s} bleed tripped off | BLEED {n} FAULT | No. {n} engine bleed pressure low
38 | Fwd lav will not flush | Forward toilet flush inop | FWD LAV not flushing | Front lavatory flush U/S
49 | APU will not start | APU failed to start | Auxiliary power unit no start | APU auto shutdown on start
52 | Fwd cargo door warning | Forward cargo door light on | FWD CARGO DR indication | Front baggage door shows open
77 | Eng {n} EGT erratic | #{n} EGT fluctuating | {s} engine exhaust gas temp jumps | EGT indication no {n} unstable
78 | {s} reverser slow to deploy | T/R {n} fault | No. {n} thrust reverser inop | REV {n} light on
79 | Eng {n} oil pressure low | Low oil press #{n} engine | {s} eng oil px low | OIL LO PR ENG {n}
"""
SIDES = (("LH", "Left", "L/H", "L"), ("RH", "Right", "R/H", "R"))
CIRCUMSTANCES = (" in cruise", " on approach", " during preflight", " again", " after take-off", ". Reset, no help")
CHAPTERS = [str(chapter) for chapter in (*range(21, 37), 38, 49, 52, 73, 77, 78, 79)]
MISCODED = 0.2


@dataclass(frozen=True)
class SimulatedTrouble:
    chapter: str
    wordings: tuple[str, ...]
    # 0 for left or No. 1, and 1 for right or No. 2.
    side: int = 0

    def written(self, random: np.random.Generator) -> tuple[str, str]:
        """A text, and the chapter that it is given."""
        text = str(random.choice(self.wordings)).format(s=random.choice(SIDES[self.side]), n=self.side + 1)
        if random.random() < 0.4:
            text += random.choice(CIRCUMSTANCES)
        if random.random() < 0.1:
            text = _with_a_slip(text, random)
        others = [chapter for chapter in CHAPTERS if chapter != self.chapter]
        chapter = str(random.choice(others)) if random.random() < MISCODED else self.chapter
        return (text.upper() if random.random() < 0.5 else text), chapter


def _with_a_slip(text: str, random: np.random.Generator) -> str:
    """A letter of its longest word is dropped, or swapped with the next."""
    word = max(text.split(), key=len)
    if len(word) < 5:
        return text
    at = int(random.integers(1, len(word) - 1))
    kept = word[at] if random.random() < 0.5 else ""
    return text.replace(word, word[:at] + word[at + 1] + kept + word[at + 2 :])


def read_troubles(lines: str = TROUBLES) -> list[SimulatedTrouble]:
    """One that has a side is two troubles."""
    rows = [[cell.strip() for cell in line.split("|")] for line in lines.strip().splitlines()]
    return [
        SimulatedTrouble(chapter, tuple(wordings), side)
        for chapter, *wordings in rows
        for side in range(2 if "{" in wordings[0] else 1)
    ]
