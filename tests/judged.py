"""Ways to ask what a result found, by code, so that messages can be reworded freely."""


def codes(result, *severities):
    return {f.code for f in result.findings if not severities or f.severity in severities}


def warned_of(result):
    return codes(result, "warning", "unreliable")


def cause(result):
    """The code that the verdict leads with."""
    return next((f.code for f in result.findings if f.severity == "unreliable"), None)


def about(result, code):
    (finding,) = (each for each in result.findings if each.code == code)
    return finding


def measured(result, code, *names):
    return tuple(about(result, code).values[name] for name in names)


def faults_of(result):
    """Its warnings without their words, which differ with the unit of time."""
    serious = (f for f in result.findings if f.severity != "note")
    return [(f.code, f.severity, {name: str(v) for name, v in f.values.items()}) for f in serious]
