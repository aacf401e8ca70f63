"""Calls the dashboard's callbacks as the browser does, without a browser."""

import json

PATH = "/_dash-update-component"


def server_callbacks(dependencies):
    """Of what ``/_dash-dependencies`` lists, the callbacks that run on the server."""
    return [spec for spec in dependencies if not spec["clientside_function"]]


def request_body(spec, values):
    """A call of one callback. ``values`` are by ``"id.property"``; the rest are ``None``."""

    def filled(identity, name):
        if identity.startswith("{"):
            pattern = json.loads(identity)
            if ["ALL"] in pattern.values():
                return []
            concrete = {key: "x" if part == ["MATCH"] else part for key, part in pattern.items()}
            return {"id": concrete, "property": name, "value": None}
        return {"id": identity, "property": name, "value": values.get(f"{identity}.{name}")}

    targets = [] if spec["no_output"] else spec["output"].strip(".").split("...")
    outputs = [filled(*target.split("@")[0].rsplit(".", 1)) for target in targets]
    inputs = [f"{item['id']}.{item['property']}" for item in spec["inputs"]]
    return {
        "output": spec["output"],
        "outputs": outputs if spec["no_output"] or spec["output"].startswith("..") else outputs[0],
        "inputs": [filled(item["id"], item["property"]) for item in spec["inputs"]],
        "state": [filled(item["id"], item["property"]) for item in spec["state"]],
        "changedPropIds": [name for name in inputs if name in values],
    }


def screen_body(dependencies, path, search=""):
    """The call that draws the screen at a path."""
    spec = next(spec for spec in dependencies if "screen.children" in spec["output"])
    return request_body(spec, {"location.pathname": path, "location.search": search})
