"""What Kubernetes would do with a resource: check it against the real schemas, and work out a container's process."""

import re
from functools import cache
from importlib.metadata import distribution

import jsonschema
import kubernetes_validate
import yaml

CRDS = "dask_kubernetes/operator/deployment/helm/dask-kubernetes-operator/crds"


@cache
def _schema(kind):
    text = distribution("dask-kubernetes").locate_file(f"{CRDS}/{kind.lower()}.yaml").read_text("utf-8")
    assert "$ref:" not in text  # so the validator has nothing to fetch
    crd = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    return _closed(crd["spec"]["versions"][0]["schema"]["openAPIV3Schema"])


def _closed(schema):
    """Kubernetes drops the keys that a CRD does not know, so here they are errors."""
    if "properties" in schema:
        properties = {key: _closed(inner) for key, inner in schema["properties"].items()}
        return schema | {"properties": properties, "additionalProperties": False}
    return schema | {"items": _closed(schema["items"])} if "items" in schema else schema


def cluster_of(resource):
    return resource["spec"]["cluster"]["spec"] if resource["kind"] == "DaskJob" else resource["spec"]


def pods(resource):
    owners = {role: cluster_of(resource)[role] for role in ("scheduler", "worker")}
    owners |= {"job": resource["spec"]["job"]} if resource["kind"] == "DaskJob" else {}
    return {role: owner["spec"] for role, owner in owners.items()}


def validate(resource):
    jsonschema.Draft4Validator(_schema(resource["kind"])["properties"]["spec"]).validate(resource["spec"])
    parts = [
        *(("Pod", pod) for pod in pods(resource).values()),
        ("Service", cluster_of(resource)["scheduler"]["service"]),
    ]
    for kind, spec in parts:
        whole = {"apiVersion": "v1", "kind": kind, "metadata": resource["metadata"], "spec": spec}
        kubernetes_validate.validate(whole, "1.34", strict=True)


def _expand(text, variables):
    return re.sub(
        r"\$\$|\$\(([^)]*)\)", lambda found: "$" if found[0] == "$$" else variables.get(found[1], found[0]), text
    )


def process(pod, secrets=None, **injected):
    """The command and the variables of the pod's container. `injected` are the variables that the operator adds."""
    (container,) = pod["containers"]
    variables = {}
    for source in container.get("envFrom", []):
        variables |= secrets[source["secretRef"]["name"]]
    for entry in container["env"]:
        if "value" in entry:
            variables[entry["name"]] = _expand(entry["value"], variables)
        else:
            variables[entry["name"]] = {"status.podIP": "127.0.0.1"}[entry["valueFrom"]["fieldRef"]["fieldPath"]]
    variables |= injected
    return [_expand(word, variables) for word in container["command"]], variables
