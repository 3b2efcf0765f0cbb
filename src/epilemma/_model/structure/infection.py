"""Which classes are infected, and which flows are new infections.

Sets that infect each other's susceptibles are one infection. The life cycle of a vector is none. A contagion
that is fed from outside, or is predation, gives way to one inside it that is not. Room that other gains can
overfill, as shedding does 1 - B/K, is no implicit class.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from fractions import Fraction
from itertools import permutations

from epilemma._algebra.graphs import leading_to, reachable, strong_components
from epilemma._algebra.rational import Rational
from epilemma._errors import ModelError
from epilemma._expr.tree import Expr, Name
from epilemma._model.structure.crowding import is_share, terms_of
from epilemma._model.structure.flows import Link
from epilemma._model.structure.implicit_cases import refuse_implicit_cases
from epilemma._model.structure.terms import Expander

Edge = tuple[str, str]
# As a share of the initial state.
_MOST_PATIENTS = Fraction(1, 1000)


class InfectionGraph:
    def __init__(self, links: list[Link], expander: Expander) -> None:
        self._links, self._expander = links, expander
        self._model = expander.model
        contacted = {link.source for link in links if link.source and self._drivers(link)}
        self._explicit_sources = {state for state in contacted if not self._is_early_stage(state)}
        self._recruited = self._explicit_sources - {
            state
            for state in self._explicit_sources
            if (inflows := [link for link in links if link.target == state])
            and all(link.source or self._is_outflow_of_implicit_class(link) for link in inflows)
        }

    def _is_early_stage(self, state: str) -> bool:
        """Whether an implicit class fills it and contact only hastens its progress, as reinfection does.

        Such a class is not susceptible, so the 1 - E - I that holds it is no crowding of births.
        """
        leaving = [link for link in self._links if link.source == state and link.target]
        unaided = {link.target for link in leaving if not self._drivers(link)}
        gains = [self._drivers(k) for k in self._links if (k.source, k.target) == (None, state)]
        is_declared = state in (self._model.declared_infected or ())
        return (
            bool(gains)
            and all(drivers and (is_declared or state not in drivers) for drivers in gains)
            and all(link.target in unaided for link in leaving)
        )

    def _is_outflow_of_implicit_class(self, link: Link) -> bool:
        """Unaided, or by a contact that also infects, as one that makes people aware does."""
        rooms = [base for base, _ in link.monomial if base in self._expander.complements]
        if len(rooms) != 1 or len(link.monomial) == 1:
            return len(rooms) == 1
        others = {*self._expander.factors(link.monomial)} & self._expander.states_in(rooms[0]) - {link.target}
        return any(k.target in others and not k.source and k.monomial == link.monomial for k in self._links)

    def implicit_source(self, link: Link) -> Expr | None:
        """The class that has no equation, such as 1 - x, from which the link draws."""
        for base, power in link.monomial if link.source is None else ():
            # Room left by a class that is itself recruited and infected is crowding, not a class.
            crowding = self._expander.states_in(base) & self._recruited
            if power > 0 and base in self._expander.complements and not crowding:
                return base
        return None

    def _drivers(self, link: Link) -> list[str]:
        """The classes other than the source without which the link stops."""
        if link.target is None:
            return []
        plain = [state for state in self._expander.factors(link.monomial) if state != link.source]
        inside = {s for base, power in link.monomial if power > 0 for s in self._expander.states_in(base)}
        others = [state for state in self._model.states if state in inside and state != link.source]
        return plain or (others if others and self._expander.vanishes(link.monomial, others) else [])

    def _edges(self) -> tuple[list[Edge], list[tuple[Edge, str | None]]]:
        """Who fills whom: by transfer or shedding, and by contact with a source."""
        transfers: list[Edge] = []
        contacts: list[tuple[Edge, str | None]] = []
        for link in self._links:
            if link.target is None:
                continue
            drivers = self._drivers(link)
            draws = link.source and (link.declared or self._expander.vanishes(link.monomial, [link.source]))
            if drivers and (draws or self.implicit_source(link) or self._is_saturated(link)):
                contacts += [((driver, link.target), link.source) for driver in drivers]
            elif len(drivers) > 1:
                last = max(drivers, key=lambda state: (state == link.target, self._model.states.index(state)))
                contacts.append(((last, link.target), None))
            elif drivers or link.source:
                transfers.append((drivers[0] if drivers else link.source or "", link.target))
        return transfers, contacts

    def _is_saturated(self, link: Link) -> bool:
        return link.source is None and bool(self._saturation(link))

    def _saturation(self, gain: Link) -> list[Link]:
        """The losses that make a gain a multiplied-out β i (1 - i)."""
        driver = next(iter(self._expander.factors(gain.monomial)), None)
        is_crowding = self._explicit_sources and (
            driver == gain.target or gain.target in self._explicit_sources
        )
        if is_crowding or len(gain.monomial) != 1 or self._is_host(gain.target):
            return []
        return [
            loss
            for loss in self._links
            if (loss.source, loss.target) == (gain.target, None)
            and driver in self._expander.factors(loss.monomial)
            and sum(power for base, power in loss.monomial if power > 0 or not isinstance(base, Name)) == 2
            and self._explicit_sources.isdisjoint(self._expander.factors(loss.monomial))
            and loss.coefficient.variables & gain.coefficient.variables
        ]

    def _is_host(self, state: str | None) -> bool:
        """Whether contact takes from the class to fill another, in a loss and a gain declared apart."""
        lost = {link.monomial for link in self._links if (link.source, link.target) == (state, None)}
        return any(
            link.source is None
            and link.target != state
            and link.monomial in lost
            and len(self._drivers(link)) > 1
            for link in self._links
        )

    def candidates(self, without: Collection[str] = ()) -> list[tuple[str, ...]]:
        """Each set of classes that passes infection round by contact, with the classes that fill it."""
        transfers, contacts = self._edges()
        transfers = [edge for edge in transfers if {*edge}.isdisjoint(without)]
        contacts = [contact for contact in contacts if {*contact[0]}.isdisjoint(without)]
        edges = transfers + [edge for edge, _ in contacts]
        found = []
        for members in strong_components(self._model.states, edges):
            sources = [source for (a, b), source in contacts if a in members and b in members]
            reached = reachable(members, transfers)
            whole = leading_to(members, [edge for edge in transfers if edge[0] in reached])
            grows_alone = len(members) == 1 and self._explicit_sources and not any(sources)
            if sources and not grows_alone and not all(source in whole for source in sources):
                found.append(tuple(state for state in self._model.states if state in whole))
        infections = [
            own
            for own in dict.fromkeys(found)
            if not any(_traces(own, b, contacts) or _breeds_hosts(own, b, contacts) for b in found)
        ]
        return self._joined(infections, contacts)

    def _joined(
        self, sets: list[tuple[str, ...]], contacts: list[tuple[Edge, str | None]]
    ) -> list[tuple[str, ...]]:
        """Where one set infects people into another, as a city does its suburbs, they have one infection."""
        inside = {state for members in sets for state in members}
        ties = [
            (a, b)
            for (driver, target), source in contacts
            if source and source not in inside
            for a, b in permutations(range(len(sets)), 2)
            if driver in sets[a] and target in sets[b] and {*sets[a]}.isdisjoint(sets[b])
        ]
        ties += [(b, a) for a, b in ties]
        unions = (
            {state for other in reachable([a], ties) for state in sets[other]} for a in range(len(sets))
        )
        return list(dict.fromkeys(tuple(s for s in self._model.states if s in union) for union in unions))

    def infer(self) -> tuple[str, ...]:
        found = self.candidates()
        named = {state for classes in self._model.declared_strains.values() for state in classes}
        if len(found) > 1 and all(named.intersection(members) for members in found):
            found = [tuple(s for s in self._model.states if any(s in members for members in found))]
        if len(found) == 1:
            found = self._within_consumers(found[0]) or self._without_imports(found[0])
        if not any(self._staying_empty(set(members), ()) for members in found):
            refuse_implicit_cases(self._expander, {state for members in found for state in members})
        if len(found) == 1:
            return self._with_patients(self._with_unfilled(found[0]))
        if not found:
            raise ModelError(
                "The infected classes could not be inferred: no class passes infection on by contact.",
                code="no-infected",
                hint="Name them in a line such as 'infected E, I', or with --infected E,I.",
            )
        union = [state for state in self._model.states if any(state in members for members in found)]
        options = "; ".join(dict.fromkeys(", ".join(members) for members in [*found[:8], union]))
        raise ModelError(
            f"Several sets of infected classes fit the equations: {options}.",
            code="ambiguous-infected",
            hint=f"Choose one with a line such as 'infected {', '.join(union)}', or with --infected.",
        )

    def _within(self, members: Collection[str]) -> list[tuple[str, ...]]:
        """The contagions that spread among some of these classes, and can be absent from them."""
        hosts = {link.source for link in self._links if link.target in members and self._drivers(link)}
        kept = self._staying_empty({state for state in members if state not in hosts}, ())
        is_nested = kept and len(kept) < len(members)
        return self.candidates(without=set(self._model.states) - kept) if is_nested else []

    def _entering(self, members: Collection[str]) -> list[Link]:
        return [link for link in self._links if link.target in members and link.source not in members]

    def _within_consumers(self, members: tuple[str, ...]) -> list[tuple[str, ...]]:
        """Predators multiply by contact too, and a contagion among them is the infection.

        Unlike hosts, their prey do not all reappear in the class that takes them.
        """
        eaten = {link.monomial for link in self._links if link.target is None and link.source not in members}
        is_predation = all(link.monomial in eaten for link in self._entering(members))
        return self._within(members) if is_predation else []

    def doubts(self, inferred: tuple[str, ...]) -> Iterator[str]:
        """Where all prey become predators, their disease looks like one that needs a helper infection."""
        entered = {link.target for link in self._entering(inferred)}
        for inner in filter(entered.isdisjoint, self._within(inferred)):
            outer = ", ".join(state for state in inferred if state not in inner)
            yield (
                f"R0 counts {outer} as infected, although {', '.join(inner)} spreads among them. If they are "
                f"healthy, as predators may be, write 'infected {', '.join(inner)}'."
            )

    def _without_imports(self, members: tuple[str, ...]) -> list[tuple[str, ...]]:
        """A contagion that is fed from outside, as a behaviour may be, gives way to one that can be absent.

        While the inflow is zero, both fit.
        """
        fed = self._filled_only_by(members)
        imports = [
            link
            for link in self._links
            if link.target in members and not self._expander.vanishes(link.monomial, fed)
        ]
        if not imports:
            return [members]
        kept = self._staying_empty(set(members), ())
        inner = self.candidates(without=set(self._model.states) - kept)
        is_off = all(
            self._expander.value(self._expander.field.plain(link.coefficient)) == 0 for link in imports
        )
        return [*inner, members] if is_off or not inner else inner

    def _with_unfilled(self, infected: tuple[str, ...]) -> tuple[str, ...]:
        """With the classes that spread infection and are only ever left, as after a perfect vaccine."""
        unfilled = {link.source for link in self._links if link.source} - self._explicit_sources - {*infected}
        while filled := {k.target for k in self._links if k.target in unfilled and k.source not in unfilled}:
            unfilled -= filled
        transfers, contacts = self._edges()
        edges = [edge for edge in (*transfers, *(edge for edge, _ in contacts)) if edge[0] in unfilled]
        spreading = leading_to(infected, edges)
        return tuple(state for state in self._model.states if state in spreading)

    def _with_patients(self, infected: tuple[str, ...]) -> tuple[str, ...]:
        """With the cases that no longer transmit but may still, say, recover or die.

        No conserved total says where those end up, so as uninfected they would leave R0 without a state.
        """
        fed = self._filled_only_by(infected) - {*infected}
        moves = [(link.source, link.target) for link in self._links if link.source in fed and link.target]
        fates = {state: {target for source, target in moves if source == state} for state in fed}
        inner = [move for move in moves if move[1] in fed]
        ends = [part for part in strong_components(list(fed), inner) if reachable(part, inner) == {*part}]
        forks = [state for state, own in fates.items() if len(own) > 1 and own <= fed]
        # Paths that meet again, as those of the recovered through testing do, are one fate.
        added = leading_to(
            [s for s in forks if sum(end[0] in reachable([s], inner) for end in ends) > 1], moves
        )
        start = {state: self._expander.value(x) or 0 for state, x in self._model.initial.items()}
        # A class that starts large may be the immune, who must not be put back among the susceptible.
        if sum(start.get(state or "", 0) for state in added) > _MOST_PATIENTS * sum(start.values()):
            return infected
        return tuple(state for state in self._model.states if state in infected or state in added)

    def new_infections(self, infected: Collection[str]) -> list[Link]:
        entering = [
            link
            for link in self._links
            if link.target in infected
            and link.source not in infected
            and self._expander.vanishes(link.monomial, infected)
        ]
        uninfected = [state for state in self._model.states if state not in infected]
        explicit = [
            link
            for link in entering
            if (link.declared and link.source) or self._expander.vanishes(link.monomial, uninfected)
        ]
        implicit = [
            link
            for link in entering
            if link not in explicit
            and (self.implicit_source(link) or self._is_saturated(link))
            and not (explicit and self._may_be_growth(link, entering))
        ]
        # The 1 - H of shedding at ξ (1 - H) I holds no infected, as the rest of a population would.
        filling = [k for k in implicit if not self._room_lacks(k, infected)]
        implicit = filling if explicit or filling else implicit
        susceptible = [*explicit, *(link for link in implicit if not self._is_growth(link))] or implicit
        return [link for link in entering if link in susceptible]

    def _room_lacks(self, link: Link, infected: Collection[str]) -> bool:
        room = self.implicit_source(link)
        return room is not None and self._expander.states_in(room).isdisjoint(infected)

    def _may_be_growth(self, link: Link, entering: list[Link]) -> bool:
        """Whether c x (1 - x) may be a pathogen's growth. It is not where others infect the same 1 - x."""
        if self._drivers(link) != [link.target] or self._is_rest_of_hosts(link):
            return False
        room = self.implicit_source(link)
        return not any(
            other.target == link.target
            and self._drivers(other) != [link.target]
            and (self.implicit_source(other) == room if room else self._is_saturated(other))
            for other in entering
        )

    def _is_rest_of_hosts(self, link: Link) -> bool:
        """Whether it draws on 1 - I - R, where R is infected too: the hosts that have no equation."""
        room = self.implicit_source(link)
        return room is not None and not self._explicit_sources.isdisjoint(self._expander.states_in(room))

    def protection(self, new: list[Link], infected: Collection[str]) -> list[Link]:
        """The - β V I of a multiplied-out β (1 - I - V) I, or the like, which lessens the new infections."""
        found = (
            loss
            for gain in new
            for loss in (self._returns(gain, infected) if gain.source else self._immunity(gain, infected))
        )
        return list(dict.fromkeys(found))

    def _returns(self, gain: Link, infected: Collection[str]) -> Iterator[Link]:
        """The k M S I of (β - k M) S I, which reads as a flow back to S."""
        for loss in self._links if gain.source in self._expander.factors(gain.monomial) else ():
            if (loss.source, loss.target) == (gain.target, gain.source) and not loss.declared:
                extra = loss.monomial - gain.monomial
                if gain.monomial < loss.monomial and not self._expander.vanishes(extra, infected):
                    yield loss

    def _immunity(self, gain: Link, infected: Collection[str]) -> list[Link]:
        """The losses that take hosts other than the infected out of a class with no equation."""
        factors = self._expander.factors
        if saturation := self._saturation(gain):
            protected = [loss for loss in saturation if not {*factors(loss.monomial)} <= {*infected}]
            return [*protected, *self._fixed_immunity(gain, saturation)]
        # In β (N - I - V) I with an equation for N, nobody loses β N I, and β I² saturates it.
        drivers = {*factors(gain.monomial)} & {*infected}
        if any(link.source and link.monomial == gain.monomial for link in self._links):
            return []
        losses = [
            loss
            for loss in self._links
            if (loss.source, loss.target) == (gain.target, None)
            and sum(power for _, power in loss.monomial) == sum(power for _, power in gain.monomial)
            and drivers <= {*factors(loss.monomial)}
            and (loss.coefficient == gain.coefficient or is_share(loss.coefficient, [gain.coefficient]))
        ]
        protected = [loss for loss in losses if not {*factors(loss.monomial)} <= {*infected}]
        return protected if len(protected) < len(losses) else []

    def _fixed_immunity(self, gain: Link, saturation: list[Link]) -> Iterator[Link]:
        """The β v I of β (1 - v - I) I, among the other exits of I."""
        parts = (Rational(term.top) for link in saturation for term in terms_of(link.coefficient))
        rates = [part for part in parts if part.sign == 1 and part.variables & gain.coefficient.variables]
        exits = [link for link in self._links if (link.source, link.monomial) == (gain.target, gain.monomial)]
        terms = [(link.target, term) for link in exits for term in terms_of(link.coefficient)]
        shares = [term for target, term in terms if target is None and is_share(term, rates)]
        if len(shares) < len(terms):
            yield from (Link(gain.target, None, share, gain.monomial) for share in shares)

    def _is_growth(self, link: Link) -> bool:
        """Whether r B (1 - B/K) is the growth of a pathogen, which other gains can carry past K."""
        room = self.implicit_source(link)
        saturated = (
            other for other in self._links if other.target == link.target and self._is_saturated(other)
        )
        if room is None and all(self._drivers(other) == [link.target] for other in saturated):
            shared = set().union(*(loss.coefficient.variables for loss in self._saturation(link)))
            if not link.coefficient.variables <= shared:
                return True
        return any(
            other.target == link.target
            and other.source is None
            and other.monomial
            and not (self.implicit_source(other) if room else self._is_saturated(other))
            for other in self._links
        )

    def source_label(self, link: Link, infected: Collection[str]) -> Expr | None:
        """The class that a new infection is taken from."""
        susceptible = [state for state in self._expander.factors(link.monomial) if state not in infected]
        named = link.source or (susceptible[0] if susceptible else None)
        return Name(named) if named else self.implicit_source(link)

    def check(self, infected: tuple[str, ...]) -> None:
        """Refuse a declared list that cannot be right."""
        transfers, contacts = self._edges()
        edges = transfers + [edge for edge, _ in contacts]
        new = self.new_infections(infected)
        if not new and not self._model.declared_new and (self.candidates() or contacts):
            self._refuse(
                f"No flow brings new infections into {', '.join(infected)}.",
                f"Check the 'infected' line. If it is right, add lines such as 'new {infected[0]}: …'.",
            )
        fed = self._filled_only_by(infected)
        for link in self._links:
            if link.target in infected and not self._expander.vanishes(link.monomial, infected):
                feeders = [state for state in self._model.states if state in fed and state not in infected]
                if self._expander.vanishes(link.monomial, fed):
                    named = [
                        state for state in feeders if self._expander.vanishes(link.monomial, [state])
                    ] or feeders
                    self._refuse(
                        f"{named[0]} is filled only by infection and feeds {link.target}, so it is "
                        "infected too."
                    )
        for members in self.candidates():
            for (driver, target), source in contacts:
                if (
                    source in infected
                    and source not in members
                    and {driver, target} <= {*members} & {*infected}
                ):
                    refilled = any(
                        link.target == source and not self._expander.vanishes(link.monomial, members)
                        for link in self._links
                    )
                    if source not in reachable(members, transfers) or refilled:
                        is_strain = any(source in other for other in self.candidates())
                        if not is_strain and source not in {link.target for link in new}:
                            self._refuse(
                                f"{source} is a class that catches the infection, not one that has it."
                            )
        transmitting = leading_to([driver for link in new for driver in self._drivers(link)], edges)
        for state in infected if new else ():
            if state not in transmitting and all(link.source != state for link in self._links):
                self._refuse(f"{state} never transmits and nobody leaves it, so it is not an infected class.")

    def _filled_only_by(self, infected: Collection[str]) -> set[str]:
        """The infected, and the classes that stay empty as long as those do."""
        flows = [(link.source, link.target) for link in self._links if link.target and link.source]
        flows += [
            (driver, link.target) for link in self._links if link.target for driver in self._drivers(link)
        ]
        empty = {state for state in reachable(infected, flows) if state} - (
            self._explicit_sources - {*infected}
        )
        return self._staying_empty(empty, infected)

    def _staying_empty(self, empty: set[str], held: Collection[str]) -> set[str]:
        """The most of these classes that nothing fills while they are empty. Those `held` are kept so."""
        while refilled := {
            link.target
            for link in self._links
            if link.target in empty
            and link.target not in held
            and not self._expander.vanishes(link.monomial, empty)
        }:
            empty -= refilled
        return empty

    def _refuse(self, message: str, otherwise: str = "Check the 'infected' line.") -> None:
        fitting = [
            state for state in self._model.states if any(state in found for found in self.candidates())
        ]
        differs = fitting and set(fitting) != set(self._model.declared_infected or ())
        hint = f"The equations suggest 'infected {', '.join(fitting)}'." if differs else otherwise
        raise ModelError(message, code="bad-infected", span=self._model.infected_span, hint=hint)


def _traces(
    members: Collection[str], cases: Collection[str], contacts: list[tuple[Edge, str | None]]
) -> bool:
    """Whether the classes only take in cases, and cases set that off: contact tracing, not an infection."""
    entering = [(driver, source) for (driver, target), source in contacts if target in members]
    return (
        {*members}.isdisjoint(cases)
        and all(source in cases for _, source in entering)
        and any(driver in cases for driver, _ in entering)
    )


def _breeds_hosts(
    members: Collection[str], cases: Collection[str], contacts: list[tuple[Edge, str | None]]
) -> bool:
    """Whether the classes take from no other and the cases are drawn from them: larvae and adults, say."""
    own, theirs = (
        [source for (_, target), source in contacts if target in classes] for classes in (members, cases)
    )
    return (
        {*members}.isdisjoint(cases)
        and not any(own)
        and all(theirs)
        and any(source in members for source in theirs)
    )
