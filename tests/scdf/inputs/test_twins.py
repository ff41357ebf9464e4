from scdf.inputs.bands.choosing import choose_bands
from scdf.inputs.masks.cloud import find_cloud_mask
from scdf.inputs.scenes import item_scene
from scdf.sources.documents import Document, parse_item
from tests.support.items import item_json


def test_hls_lists_each_file_again_for_s3_and_it_is_used_once(sources_at):
    keys, assets = ["B03", "B04", "B8A", "Fmask"], {}
    for key in keys:
        name = f"HLS.S30.T33UUU.2024160T101601.v2.0.{key}.tif"
        assets[f"s3_{key}"] = {"href": f"s3://protected/{name}", "roles": ["data"]}
        assets[key] = {"href": f"https://data.example/protected/{name}", "roles": ["data"]}
    assets["s3_SZA"] = {"href": "s3://protected/SZA.tif", "roles": ["data"]}
    document = item_json("HLS.S30.T33UUU.2024160T101601.v2.0", assets, collection="HLSS30_2.0")
    item = parse_item(Document(document, "https://stac.example/item.json"))
    scene = item_scene(item, sources_at().store("test"))
    assert [layer.key for layer in scene.main_layers] == [*keys, "s3_SZA"]
    assert find_cloud_mask(scene).layer.key == "Fmask"
    assert [choice.layer.key for choice in choose_bands(scene, scene, None, None)] == ["B04"] * 2
