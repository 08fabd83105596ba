"""Simulated technical logs with planted repeats, and how well those are found."""
# ruff: noqa: E501

from dataclasses import dataclass

import numpy as np

from analytics.methods.repeats import DefectLog, RepeatRule, find_repeats
from onwing.demo.technical_log import read_troubles

DAYS, PLANTED = 365, 8
# Wordier than the demo's, with troubles that resemble one another. The method was developed on these and the demo's.
WORDY = """
21 | Flight deck too hot, temp control has no effect | Cockpit temperature uncontrollable | FLT DECK TEMP stays high in auto | Unable to cool the cockpit
21 | Crew reports {s} pack overheat during climb | PACK {n} OVHT | {s} pack outlet temp high, pack switched off | {s} ACM overheating
21 | Outflow valve slow to close | OFV position indication stuck | Outflw vlv sticks in manual | OUTFLOW VALVE NOT OPEN message
21 | Dirty sock smell in the cabin on descent | Fumes in cabin | Cabin crew report oily odour | Strong smell noticed by passengers
22 | Yaw damper disengaged in turbulence | Y/D light on | YAW DAMP inop | Yaw dampr drops out
23 | {s} headset mic intermittent | Boom microphone {s} side dead | ATC cannot hear {s} mic | {s} hand mic keys by itself
23 | ACARS no comm | Datalink unavailable whole flight | Unable to send ACARS messages | ACARS will not log on
24 | Battery discharge light | BAT voltage low at power up | Main battery not charging | BATT DISCH message
25 | Seat 12A will not recline | 12A recline broken | Pax seat 12A backrest stuck | Recline mech U/S at 12A
25 | Seat 27F will not recline | 27F recline broken | Pax seat 27F backrest stuck | Recline mech U/S at 27F
25 | Overhead bin row 8 will not latch | OHB latch broken row 8 | O/H locker opens on landing | Bin door does not stay closed
26 | Aft lav smoke detector chirps | False smoke warning, rear toilet | AFT LAV SMOKE DET fault | Smoke alarm in aft lavatory with no smoke
27 | Stab trim runs slowly | Electric trim inop nose down | STAB TRIM light | Horizontal stabilizer trim intermittent
27 | Aircraft needs two units of rudder trim | Rudder out of trim in cruise | RUD TRIM does not centre | Rudder trim indicator off
28 | Fuel seep under {s} wing | {s} wing fuel leak at access panel | Fuel dripping from {s} wing | Fuel stain {s} wing lower skin
28 | Crossfeed valve slow | X-FEED VALVE light stays bright | Fuel xfeed will not open | Cross feed vlv disagree
29 | Hyd system A quantity dropping | A SYS HYD QTY low | Loss of hydraulic fluid, system A | Sys A hyd level down to 60%
29 | Eng {n} EDP low pressure | #{n} engine driven hyd pump LOW PRESS light | EDP {n} output low | {s} engine hydraulic pump low pressure
30 | {s} window heat overheat light | {s} windshield heat inop | WINDOW HEAT {s} fault | {s} windscreen not heating, fogs up
30 | {s} pitot heat light | Probe heat fault, {s} pitot | {s} PITOT HTR inop | Pitot heater {s} side failed test
32 | Brake {n} temperature high after landing | No {n} brake runs hot | BRK {n} TEMP 400 on taxi in | #{n} brake dragging and hot
32 | Brake {n} wear pin flush | No {n} brake worn to limit | #{n} BRK wear indicator at min | Brake no. {n} worn
32 | Nose gear red light stays on after retraction | NLG unsafe indication | Nose landing gear not showing up and locked | NLG disagree light with lever up
32 | Autobrake disarm light on landing | AUTO BRK will not arm | Autobrakes disarmed at touchdown | Auto brake fault
32 | Nose wheel shimmy on take-off | Vibration from nose gear at 100 kt | NLG shimmies on rollout | Strong nosewheel vibration
33 | {s} wingtip strobe out | Strobe light {s} wing inop | {s} STROBE U/S | {s} strobe not flashing
33 | {s} nav light out | {s} position light inop | NAV LT {s} U/S | {s} wingtip navigation lamp blown
34 | IRS {n} drifts | No. {n} ADIRU fault | {s} IRU failed to align | IR {n} FAULT in cruise
34 | {s} radio altimeter flag | RAD ALT {n} erratic | RA {n} fault on approach | {s} radalt reads minus 8 in cruise
34 | ATC reports no mode C | Transponder fail light | XPDR altitude reporting intermittent | ATC/XPDR fault
36 | {s} wing body overheat light | {s} WING LEAK warning | Bleed duct leak {s} wing | {s} wing-body ovht in climb
38 | Aft lav sink blocked | Rear toilet basin drains slowly | AFT LAV washbasin clogged | Water stands in aft lavatory sink
49 | APU bleed pressure low | No air from APU | APU BLD valve will not open | Low duct pressure on APU bleed
49 | APU oil quantity low | APU LOW OIL message | APU uses oil | Oil level low on aux power unit
52 | Door 1L hard to close | L1 door handle stiff | Pax door L1 needs force | 1L entry door binding
72 | Eng {n} vibration high in climb | #{n} engine N1 vib 3.8 units | High vibes on {s} engine | ENG {n} VIB advisory
74 | Eng {n} igniter B inop | No light-off on eng {n}, ignition fault | IGN fault engine {n} | {s} engine ignition failed
79 | Eng {n} oil filter bypass light | OIL FILTER CLOG eng {n} | #{n} oil fltr impending bypass | {s} engine oil filter message
80 | Eng {n} start valve did not open | No. {n} starter valve stuck | START VLV {n} fault | {s} engine would not crank, manual start
"""

# Written once the method and its vocabulary were fixed, and never used to change them.
UNSEEN = """
21 | Avionics cooling fan failed | EQUIP COOLING OFF light | Avionics vent blower fault | E/E bay cooling fan inop
21 | Aft cabin cold, zone temp will not rise | Pax complain of cold in rear cabin | AFT CAB zone temp low | Trim air valve aft zone stuck, cabin cold
21 | {s} ram air door stuck open | RAM DOOR FULL OPEN light {s} | {s} ram inlet actuator inop | Ram air door {s} side does not modulate
22 | Flight director bars disappear {s} side | {s} F/D flag | FD {n} fail | {s} flt director drops out
22 | Altitude knob on MCP skips | MCP ALT selector jumps | Mode control panel altitude knob erratic | Alt select window on MCP changes by itself
23 | HF {n} will not tune | No transmit on HF{n} | #{n} HF radio coupler fault | HF {n} tuning tone continuous
23 | Cabin interphone aft station dead | Aft F/A handset inop | Cannot call rear galley on intercom | Aft attendant interphone no audio
24 | External power will not connect | EXT PWR trips off | GPU not accepted by aircraft | Ground power drops off line
24 | TR {n} fault | Transformer rectifier {n} no output | TRU no. {n} failed | #{n} TRU zero amps
25 | {s} pilot seat will not lock fore and aft | {s} crew seat slides in track | Seat lock {s} flight deck slipping | {s} cockpit seat adjustment jammed
25 | Tray table 9C broken | 9C table will not stow | Seat 9C tray latch missing | Tray at 9C hangs down
25 | Fwd galley chiller warm | Forward chiller not cooling | FWD GALLEY fridge U/S | Carts warm in front galley, chiller off
26 | Aft cargo smoke detector fault | CARGO FIRE DET FAULT aft | Rear hold smoke detection inop | Aft cargo detector fails test
27 | LE slat {n} transit light stays on | Slat no {n} slow | #{n} leading edge slat not extended indication | SLAT {n} disagree
27 | Elevator feel diff press light | FEEL DIFF PRESS on in climb | Elev feel computer fault | Elevator feel heavy
27 | Aileron control stiff | Roll control heavy, ailerons binding | AIL notchy on control check | Ailerons do not self-centre
28 | Refuel panel will not power up | Unable to pressure refuel | Fuelling panel dead | Auto refuel inop
28 | Centre tank pump {n} low pressure | CTR TK PUMP {n} LO PR | #{n} center fuel pump light on | Ctr fuel pmp {n} inop
29 | PTU runs continuously | Power transfer unit cycling | PTU FAULT | PTU noisy and will not stop
29 | Yellow elec pump overheat | HYD Y ELEC PUMP OVHT | Yellow system electric hyd pump hot | Yellow electric pump fault
30 | Wing anti-ice valve {s} disagree | {s} WAI valve fails to open | WING A/ICE {s} fault | {s} wing antiice inop
30 | Drain mast heater inop | Ice on drain mast | DRAIN MAST HTR fault | Drain mast not heating
31 | Printer jams | Cockpit printer will not feed paper | PRINTER U/S | Flt deck printer prints blank
31 | {s} clock resets | Clock {s} side blank | {s} chrono inop | {s} clock loses time
32 | Parking brake will not set | PARK BRK lever does not latch | Parking brake pressure bleeds off | Park brake light inop when set
32 | {s} main strut low | {s} MLG oleo flat | {s} main gear shock strut leaking | Low extension on {s} main landing gear strut
32 | Tyre {n} pressure low | #{n} tire losing pressure | No. {n} main wheel 20 psi under | TIRE {n} LO PR
33 | Taxi light inop | Nose taxi lamp blown | TAXI LT U/S | No taxi light
33 | Emergency exit sign dark at overwing | Overwing EXIT light inop | Exit sign lamp out, overwing | O/W exit sign not lit
34 | GPS {n} fault | No {n} GPS signal lost | {s} GPS invalid | GPS{n} primary lost
34 | {s} airspeed reads 10 kt low | IAS disagree, {s} side low | {s} ASI erratic | Air speed {s} unreliable
34 | False terrain warning on approach | EGPWS spurious pull up | GPWS INOP light | TERR FAIL message
34 | {s} MCDU keys stick | CDU {n} keyboard unresponsive | {s} MCDU frozen | No. {n} CDU locks up
35 | {s} oxygen mask leaks | O2 mask {s} side hissing | {s} crew mask harness will not inflate | Oxy mask {s} fails test
36 | Isolation valve will not close | X BLEED valve fault | Crossbleed valve stuck open | ISOL VLV disagree
38 | No water in galleys or lavs | Potable water pressure low | Water system will not pressurise | No potable water flow
49 | APU gen will not come on line | APU GEN fault | No power from APU generator | APU generator trips
52 | Flight deck door will not lock | Cockpit door lock fail light | FLT DECK DR latch inop | Cockpit door strike faulty
56 | {s} sliding window whistles | Air noise from {s} no. 2 window | {s} DV window seal leaking | Whistle at {s} side window
73 | Eng {n} fuel flow reads zero | FF indication #{n} engine blank | {s} engine fuel flow erratic | No fuel flow shown eng {n}
73 | Eng {n} EEC alternate mode | FADEC {n} fault | #{n} ENGINE CONTROL light | {s} EEC channel B fail
79 | Eng {n} oil consumption high | #{n} engine took 3 qt oil | {s} eng oil qty low | Oil level dropping engine {n}
"""


@dataclass(frozen=True)
class Entry:
    day: int
    text: str
    chapter: str
    trouble: int
    # The number of the planted repeat that it belongs to, or -1.
    planted: int


def simulated_log(random, troubles, daily, span):
    """One aircraft's year: single reports at random, and repeats of three to five, each three within `span` days."""
    events = [
        (day, random.integers(len(troubles)), -1) for day in random.integers(DAYS, size=random.poisson(daily * DAYS))
    ]
    for number, trouble in enumerate(random.choice(len(troubles), PLANTED, replace=False)):
        gaps = random.integers(0, span // 2 + 1, size=random.choice([3, 3, 3, 4, 5]))
        events += [(day, trouble, number) for day in random.integers(DAYS - 3 * span) + np.cumsum(gaps)]
    random.shuffle(events)
    events.sort(key=lambda event: event[0])
    return [Entry(int(day), *troubles[which].written(random), int(which), number) for day, which, number in events]


def scores(lines, *, seed, daily=0.3, flights_a_day=None, aircraft=30):
    """The share of planted repeats that are found, and the shares of the groups found that were planted, and real.

    A planted repeat is found if one group has three of its reports. A group is real if three of its reports, and most
    of them, are truly one trouble; chance alone also gives a few such.
    """
    random, troubles, rule = np.random.default_rng(seed), read_troubles(lines), RepeatRule()
    span = int(rule.flights / flights_a_day if flights_a_day else rule.days)
    found = groups = planted = real = 0
    for _ in range(aircraft):
        entries = simulated_log(random, troubles, daily, span)
        days = [entry.day for entry in entries]
        flights = [day * (flights_a_day or np.nan) for day in days]
        log = DefectLog(days, flights, [entry.chapter for entry in entries], [entry.text for entry in entries])
        hit = set()
        for members in find_repeats(log, rule):
            numbers = [entries[place].planted for place in members]
            own = {number for number in numbers if number >= 0 and numbers.count(number) >= 3}
            alike = np.bincount([entries[place].trouble for place in members]).max()
            is_real = alike >= 3 and 2 * alike > len(members)
            hit |= own
            groups, planted, real = groups + 1, planted + (is_real and bool(own)), real + is_real
        found += len(hit)
    return found / (aircraft * PLANTED), planted / groups, real / groups
