"""YAML that people write by hand. Every value stays text, so that a cluster can be called No or 007."""

from typing import Any

import yaml

from domainclust.errors import DomainclustError

MOST_BYTES = 2**20


def load_as_text(content: str | bytes, where: object) -> Any:
    try:
        return yaml.load(content, _TextLoader)
    except (yaml.YAMLError, RecursionError) as error:
        raise DomainclustError(f"{where} is not YAML: {' '.join(str(error).split())[:200]}. Mend it.") from error


class _TextLoader(yaml.BaseLoader):
    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        mapping = super().construct_mapping(node, deep)
        if len(mapping) < len(node.value):  # It would hide its first use.
            raise yaml.YAMLError(f"a key is repeated in the entry at line {node.start_mark.line + 1}")
        return mapping
