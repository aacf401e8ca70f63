"""One editor's open page, without a browser: it holds what was drawn and sends what Dash would."""

import json

from saemap.pages.callbacks import CALLBACKS
from tests.server import dash_requests
from tests.server.support import announcement


def components(node):
    """The properties of every component in a drawn screen."""
    if isinstance(node, list):
        for item in node:
            yield from components(item)
    elif isinstance(node, dict) and "props" in node:
        yield node["props"]
        yield from components(node["props"].get("children"))


def id_text(identity):
    plain = isinstance(identity, str)
    return identity if plain else json.dumps(identity, sort_keys=True, separators=(",", ":"))


class OpenPage:
    """`told` gathers the notices that the page was sent."""

    def __init__(self, client, dependencies, project_id):
        self.client, self.dependencies, self.project_id = client, dependencies, project_id
        specs = zip(dash_requests.server_callbacks(dependencies), CALLBACKS, strict=True)
        self.specs = [(declared.function.__name__, spec) for spec, declared in specs]
        self.told, self.drawings = [], 0

    def open(self, step, search=""):
        self.step, self.search = step, search
        path = f"/projects/{self.project_id}/{step}"
        body = dash_requests.screen_body(self.dependencies, path, search)
        screen = self.client.post(dash_requests.PATH, json=body).json["response"]["screen"]
        self.text = json.dumps(screen)
        self.shown = {id_text(p["id"]): p for p in components(screen["children"]) if "id" in p}
        self.drawings += 1

    def reload(self):
        self.open(self.step, self.search)

    def controls(self):
        ids = [props["id"] for props in self.shown.values()]
        return {i["setting"]: self.shown[id_text(i)] for i in ids[::-1] if "part" in i}

    def call(self, name, identity, value):
        """Call a callback as when the component `identity` reports `value` to its first input."""
        spec = next(spec for known, spec in self.specs if known == name)
        body = dash_requests.request_body(spec, {})
        prop = spec["inputs"][0]["property"]
        sent = {"id": identity, "property": prop, "value": value}
        body["inputs"][0] = [sent] if body["inputs"][0] == [] else sent
        body["changedPropIds"] = [f"{id_text(identity)}.{prop}"]
        if "MATCH" in spec["output"]:
            body["outputs"]["id"] = identity
        body["state"] = [self._state(item["id"], item["property"]) for item in spec["state"]]
        response = self.client.post(dash_requests.PATH, json=body)
        assert response.status_code in (200, 204), response.text
        answer = response.json if response.status_code == 200 else {}
        side = answer.get("sideUpdate", {})
        self.told += [n["message"] for n in side.get("notices", {}).get("sendNotifications", [])]
        if "refresh" in side:
            self.reload()
        return answer.get("response", {})

    def _state(self, identity, prop):
        def held(props):
            return {"id": props["id"], "property": prop, "value": props.get(prop)}

        if "ALL" not in identity:
            return held(self.shown[identity])
        keys = json.loads(identity).keys()
        return [held(props) for props in self.shown.values() if set(props["id"]) == set(keys)]

    def enter(self, key, value):
        control = self.controls()[key]
        control["value"] = value
        return self.call("save_entry", control["id"], value)

    def poll(self):
        seen = json.loads(self.shown["seen"]["data-seen"])
        if self.client.get(seen["url"], query_string=seen).json["behind"]:
            self.call("catch_up", "behind", {})

    def zones(self):
        found = (props["data-upload"] for props in self.shown.values() if "data-upload" in props)
        return {zone["slot"]: zone for zone in map(json.loads, found)}

    def upload(self, slot, name, content):
        zone, data = self.zones()[slot], content.encode()
        asked = announcement({name: data}) | {"slot": slot, "replaces": zone["replaces"]}
        address = f"{zone['url']}/{self.client.post(zone['url'], json=asked).json['key']}"
        self.client.put(f"{address}/0?offset=0", data=data)
        answer = self.client.post(address).json
        self.call("show_upload", "uploaded", answer)
        return answer
