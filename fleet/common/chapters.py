"""ATA chapters: their one spelling, and their usual names."""

import re

# A chapter has two digits, and may be followed by a section. "737" is no chapter.
ATA = re.compile(r"(\d\d?)(?:[-. ]\d\d?)*|(\d\d)(?:\d\d){1,2}", re.ASCII)
_AROUND_THE_NUMBER = re.compile(r"^(?:ATA|CH(?:APTER)?)[-. ]*|[-:– ]+[A-Z][A-Z/&,() -]*$", re.I)
CHAPTER_NAMES = {
    "05": "Time limits and maintenance checks",
    "06": "Dimensions and areas",
    "07": "Lifting and shoring",
    "08": "Levelling and weighing",
    "09": "Towing and taxiing",
    "10": "Parking, mooring and storage",
    "11": "Placards and markings",
    "12": "Servicing",
    "18": "Vibration and noise analysis",
    "20": "Standard practices, airframe",
    "21": "Air conditioning",
    "22": "Auto flight",
    "23": "Communications",
    "24": "Electrical power",
    "25": "Equipment and furnishings",
    "26": "Fire protection",
    "27": "Flight controls",
    "28": "Fuel",
    "29": "Hydraulic power",
    "30": "Ice and rain protection",
    "31": "Indicating and recording systems",
    "32": "Landing gear",
    "33": "Lights",
    "34": "Navigation",
    "35": "Oxygen",
    "36": "Pneumatic",
    "37": "Vacuum",
    "38": "Water and waste",
    "42": "Integrated modular avionics",
    "44": "Cabin systems",
    "45": "Central maintenance system",
    "46": "Information systems",
    "47": "Inert gas system",
    "49": "Auxiliary power",
    "50": "Cargo and accessory compartments",
    "51": "Standard practices, structures",
    "52": "Doors",
    "53": "Fuselage",
    "54": "Nacelles and pylons",
    "55": "Stabilisers",
    "56": "Windows",
    "57": "Wings",
    "60": "Standard practices, propellers and rotors",
    "61": "Propellers",
    "62": "Main rotor",
    "63": "Main rotor drive",
    "64": "Tail rotor",
    "65": "Tail rotor drive",
    "66": "Folding blades and pylon",
    "67": "Rotor flight controls",
    "70": "Standard practices, engine",
    "71": "Power plant",
    "72": "Engine",
    "73": "Engine fuel and control",
    "74": "Ignition",
    "75": "Engine air",
    "76": "Engine controls",
    "77": "Engine indicating",
    "78": "Exhaust",
    "79": "Oil",
    "80": "Starting",
    "81": "Turbines",
    "82": "Water injection",
    "83": "Accessory gearboxes",
    "85": "Reciprocating engine",
}


def chapter_of(text: str) -> str:
    """The two digits of "32", "32-41-11", "3240" or "ATA 32 Landing gear". Blank if it names no chapter."""
    found = ATA.fullmatch(_AROUND_THE_NUMBER.sub("", text.strip()))
    return (found[1] or found[2]).zfill(2) if found else ""


def chapter_name(text: str) -> str:
    return CHAPTER_NAMES.get(chapter_of(text), "")


def chapter_title(text: str) -> str:
    """Such as "32 Landing gear"."""
    return f"{text} {chapter_name(text)}".strip()
