"""A simulated maintenance system, which people edit in all the usual ways, and which exports all that it has."""

import csv
import io
import random
from datetime import date, timedelta
from itertools import count

from fleet.models import Aircraft, Component, Defect, Finding, Installation, Part, Removal, Utilisation

REASONS = ["Leak", "Noise", "Low pressure", ""]


def as_csv(rows, without=()):
    text = io.StringIO()
    writer = csv.DictWriter(text, [name for name in rows[0] if name not in without], extrasaction="ignore")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


class SourceSystem:
    """Each position has a list of stays. A stay begins on the day on which the one before it ends."""

    def __init__(self, seed, aircraft=4, parts=2):
        self.random = random.Random(seed)
        self.numbers = count(1)
        self.today = date(2023, 1, 2)
        self.registrations = [f"G-AA{chr(65 + i)}A" for i in range(aircraft)]
        self.parts = [f"PN-{i + 1}00" for i in range(parts)]
        self.spares = {part: [] for part in range(parts)}
        self.positions = {
            (plane, part, side): [self.stay(part, self.today - timedelta(self.random.randint(200, 900)))]
            for plane in range(aircraft)
            for part in range(parts)
            for side in "LR"
        }
        self.flying = []
        self.defects = []
        for _ in range(12):
            self.fly_a_week()

    def stay(self, part, day):
        ready = [one for one in self.spares[part] if one[1] < day - timedelta(20)]
        if ready and self.random.random() < 0.5:
            self.spares[part].remove(ready[0])
            serial = ready[0][0]
        else:
            serial = f"S{next(self.numbers) * 7919}"
        return {"key": f"E{next(self.numbers)}", "serial": serial, "on": day, "off": None, "reason": "", "finding": ""}

    def fly_a_week(self):
        self.today += timedelta(7)
        for plane in range(len(self.registrations)):
            hours = 5000 * (plane + 1) + (self.today - date(2023, 1, 1)).days * 8
            self.flying.append({"key": f"U{next(self.numbers)}", "plane": plane, "day": self.today, "hours": hours})
        for (plane, part, _), stays in self.random.sample(sorted(self.positions.items()), 3):
            day = self.today - timedelta(self.random.randint(0, 2))
            if (day - stays[-1]["on"]).days > 14:
                finding = self.random.choice(["", "pending", "confirmed", "nff"])
                stays[-1] |= {"off": day, "reason": self.random.choice(REASONS), "finding": finding}
                stays.append(self.stay(part, day))
                self.spares[part].append((stays[-2]["serial"], day))
                text = f"Fault {next(self.numbers)}"
                self.defects.append({"key": f"D{next(self.numbers)}", "plane": plane, "day": day, "text": text})

    def edit(self):
        edits = [self.move_a_swap, self.delete_a_row, self.cancel_a_removal, self.blank, self.correct_a_serial] * 3
        self.random.choice([*edits, self.register_anew, self.renumber, self.edit_the_logs, self.edit_the_logs])()

    def any_swap(self):
        (_, part, _), stays = self.random.choice([one for one in sorted(self.positions.items()) if len(one[1]) > 1])
        return part, stays, self.random.randrange(len(stays) - 1)

    def times_used(self, serial):
        return sum(stay["serial"] == serial for stays in self.positions.values() for stay in stays)

    def move_a_swap(self):
        _, stays, i = self.any_swap()
        day = stays[i]["off"] + timedelta(self.random.choice([-3, 3]))
        is_alone = self.times_used(stays[i]["serial"]) == self.times_used(stays[i + 1]["serial"]) == 1
        if is_alone and stays[i]["on"] < day < (stays[i + 1]["off"] or self.today):
            stays[i]["off"] = stays[i + 1]["on"] = day

    def delete_a_row(self):
        _, stays, i = self.any_swap()
        if i:
            stays[i + 1]["on"] = stays[i + 1]["on"] if self.times_used(stays[i + 1]["serial"]) > 1 else stays[i]["on"]
            if stays[i + 1]["on"] == stays[i]["on"]:
                del stays[i]

    def cancel_a_removal(self):
        part, stays, _ = self.any_swap()
        waiting = (stays[-2]["serial"], stays[-2]["off"])
        if waiting in self.spares[part]:
            self.spares[part].remove(waiting)
            stays.pop()
            stays[-1] |= {"off": None, "reason": "", "finding": ""}

    def blank(self):
        _, stays, i = self.any_swap()
        stays[i][self.random.choice(["reason", "finding"])] = ""

    def correct_a_serial(self):
        part, stays, i = self.any_swap()
        stay = stays[i + self.random.randrange(2)]
        self.spares[part] = [one for one in self.spares[part] if one[0] != stay["serial"]]
        stay["serial"] = f"S{next(self.numbers) * 7919}"

    def register_anew(self):
        self.registrations[self.random.randrange(len(self.registrations))] = f"EI-{next(self.numbers)}X"

    def renumber(self):
        self.parts[self.random.randrange(len(self.parts))] = f"PX-{next(self.numbers)}"

    def edit_the_logs(self):
        self.flying.remove(self.random.choice(self.flying))
        self.random.choice(self.flying)["hours"] += 1
        self.defects.remove(self.random.choice(self.defects))
        self.random.choice(self.defects)["day"] -= timedelta(1)
        self.random.choice(self.defects)["text"] += ", again"

    def stay_rows(self):
        return [
            {
                "Event No": stay["key"],
                "P/N": self.parts[part],
                "S/N": stay["serial"],
                "Aircraft": self.registrations[plane],
                "Position": side,
                "Installed on": stay["on"],
                "Removed on": stay["off"] or "",
                "Removal type": "unscheduled" if stay["off"] else "",
                "Reason": stay["reason"],
                "Finding": stay["finding"],
            }
            for (plane, part, side), stays in self.positions.items()
            for stay in stays
        ]

    def swap_rows(self):
        return [
            {
                "Event No": stay["key"],
                "P/N": self.parts[part],
                "S/N off": before["serial"] if before else "",
                "S/N on": stay["serial"],
                "Aircraft": self.registrations[plane],
                "Position": side,
                "Date": stay["on"],
                "Removal type": "unscheduled",
                "Reason": before["reason"] if before else "",
                "Finding": before["finding"] if before else "",
            }
            for (plane, part, side), stays in self.positions.items()
            for before, stay in zip([None, *stays], stays, strict=False)
        ]

    def exports(self, shape, *, keyed):
        def log(entries, **columns):
            return [
                {"Event No": one["key"], "Aircraft": self.registrations[one["plane"]], "Date": one["day"]}
                | {header: one[name] for header, name in columns.items()}
                for one in entries
            ]

        tables = {
            "removals": self.stay_rows() if shape == "stays" else self.swap_rows(),
            "utilisation": log(self.flying, Hours="hours"),
            "defects": log(self.defects, Defect="text"),
        }
        for rows in tables.values():
            self.random.shuffle(rows)
        return {kind: as_csv(rows, () if keyed else ["Event No"]) for kind, rows in tables.items()}


def stored_records():
    """Everything that the exports give, by name and without ids."""
    unit = ("component__part__number", "component__serial")
    stay = (*unit, "aircraft__registration", "position", "installed_on")
    tables = {
        Aircraft: ("registration",),
        Part: ("number",),
        Component: ("part__number", "serial"),
        Installation: (*stay, "ended", "source_id"),
        Removal: (*(f"installation__{name}" for name in stay), "removed_on", "removal_type", "reason", "source_id"),
        Finding: (*(f"removal__installation__{name}" for name in unit), "removal__removed_on", "outcome"),
        Utilisation: ("aircraft__registration", "date", "hours", "source_id"),
        Defect: ("aircraft__registration", "reported_on", "text", "source_id"),
    }
    return {model.__name__: sorted(model.objects.values_list(*names), key=str) for model, names in tables.items()}
