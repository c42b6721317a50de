"""Small SBML files for the tests, written with libsbml from a line for each element."""

import libsbml


def formula(text):
    settings = libsbml.L3ParserSettings()
    settings.setParseCollapseMinus(False)
    tree = libsbml.parseL3FormulaWithSettings(text, settings)
    assert tree is not None, libsbml.getLastParseL3Error()
    return tree


class Sbml:
    """Each method adds an element and returns the builder. Keywords are libsbml's setters."""

    def __init__(self, level=3, version=2, size=1.0):
        self.document = libsbml.SBMLDocument(level, version)
        self.model = self.document.createModel()
        self.compartment("V", size)

    def _set(self, element, **attributes):
        for name, value in attributes.items():
            if value is not None:
                getattr(element, f"set{name}")(formula(value) if name == "Math" else value)
        return self

    def compartment(self, id, size):
        return self._set(self.model.createCompartment(), Id=id, Size=size, Constant=False)

    def species(self, id, concentration=None, **more):
        usual = {"Compartment": "V", "InitialConcentration": concentration}
        flags = dict.fromkeys(("HasOnlySubstanceUnits", "BoundaryCondition", "Constant"), False)
        return self._set(self.model.createSpecies(), Id=id, **(usual | flags | more))

    def parameters(self, **values):
        for id, value in values.items():
            self._set(self.model.createParameter(), Id=id, Value=value, Constant=False)
        return self

    def reaction(self, left, right, law, local=None, **more):
        """A side maps each species to a number, or to the id or formula of its stoichiometry."""
        reaction = self.model.createReaction()
        usual = {"Id": f"r{self.model.getNumReactions()}", "Reversible": False, "Fast": False}
        self._set(reaction, **(usual | more))
        for side, create in ((left, reaction.createReactant), (right, reaction.createProduct)):
            for species, count in (
                dict.fromkeys(side, 1) if isinstance(side, str) else side
            ).items():
                reference = create()
                self._set(reference, Species=species, Constant=False)
                if not isinstance(count, str):
                    reference.setStoichiometry(count)
                elif self.model.getLevel() == 2:
                    self._set(reference.createStoichiometryMath(), Math=count)
                else:
                    reference.setId(count)
        if law is not None:
            self._set(reaction.createKineticLaw(), Math=law)
        for id, value in (local or {}).items():
            self._set(reaction.getKineticLaw().createParameter(), Id=id, Value=value)
        return self

    def function(self, id, text):
        return self._set(self.model.createFunctionDefinition(), Id=id, Math=text)

    def rule(self, id, text):
        return self._set(self.model.createAssignmentRule(), Variable=id, Math=text)

    def rate(self, id, text):
        return self._set(self.model.createRateRule(), Variable=id, Math=text)

    def algebraic(self, text):
        return self._set(self.model.createAlgebraicRule(), Math=text)

    def initially(self, id, text):
        return self._set(self.model.createInitialAssignment(), Symbol=id, Math=text)

    def event(self, trigger, values, held=True, persistent=True, early=True, **more):
        """`held` is the trigger's initial value; `early` takes values from the trigger time."""
        event = self.model.createEvent()
        event.setUseValuesFromTriggerTime(early)
        self._set(event.createTrigger(), Math=trigger, InitialValue=held, Persistent=persistent)
        for id, text in values.items():
            self._set(event.createEventAssignment(), Variable=id, Math=text)
        for part, text in more.items():
            self._set(getattr(event, f"create{part}")(), Math=text)
        return self

    def __str__(self):
        return libsbml.writeSBMLToString(self.document)


def sir(level=3, version=2, size=1.0):
    """Infection is S + I -> 2 I. The concentrations do not depend on the size."""
    return (
        Sbml(level, version, size)
        .species("S", 990)
        .species("I", 10)
        .species("R", 0)
        .parameters(beta=5e-4, gamma=0.1)
        .function("contact", "lambda(k, a, b, k * a * b)")
        .reaction("SI", {"I": 2}, "V * contact(beta, S, I)")
        .reaction("I", "R", "V * gamma * I")
    )
