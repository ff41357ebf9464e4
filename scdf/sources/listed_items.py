"""The items that a list, a collection or a catalog leads to."""

from collections.abc import Iterator, Mapping
from typing import Any

from scdf.sources.documents import Document, objects_in
from scdf.sources.registry import Sources


def item_documents(document: Document, sources: Sources) -> Iterator[Document]:
    """Its items, and those of the pages and the catalogs that it leads to. An item is its own."""
    pending, seen = [document], {document.href}
    while pending:
        document = pending.pop(0)
        if "features" in document.content:
            relations = ["next"]
            for feature in objects_in(document.content["features"]):
                yield at_home(feature, document.href)
        elif document.content.get("type") in ("Collection", "Catalog"):
            relations = ["items"] if document.link("items") else ["item", "child"]
        else:
            relations = []
            yield document
        for link in (link for relation in relations for link in document.links(relation)):
            if (href := link["href"]) not in seen:
                seen.add(href)
                pending.append(sources.store_for(href).read_json(href))


def at_home(content: Mapping[str, Any], found_at: str) -> Document:
    """Its relative hrefs start from its self link, if it has one."""
    return Document(content, Document(content, found_at).link("self") or found_at)
