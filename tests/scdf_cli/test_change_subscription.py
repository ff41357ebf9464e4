import json

import pytest

from scdf_cli.demo.catalog import serving
from tests.support.command import run_scdf
from tests.support.watching import scene


@pytest.mark.scaled
def test_a_subscription_is_found_by_name_changed_and_shown_with_its_errors(watch):
    def run(*words, status=0):
        outcome = run_scdf(*words, "--url", url)
        assert outcome.exit_code == status, outcome.output
        return outcome.output

    watch.publish(scene("a"), scene("other", collection="bases"))
    with serving(watch.api.app) as url:
        run("subscribe", "scenes", "--name", "Île", "--reference", "bases/base", "--band", "nir")
        watch.poll()
        watch.end("a", "declined", at_fault="reference")
        shown = run("subscriptions", "Île")
        assert "Île  failing  scenes  1 failed" in shown
        assert "The reference base is of no use" in shown

        mosaic = ("--reference", "bases/other", "--reference", "bases/base")
        options = ("--option", "band=", "--option", "cloud-mask=false", "--option", "assets=a,b")
        asked = json.loads(run("subscriptions", "Île", *mosaic, *options, "--json"))["request"]
        assert asked["options"] == {"grid": "reference", "cloud_mask": False, "assets": ["a", "b"]}
        assert (asked["reference"]["id"], asked["reference"]["more"][0]["id"]) == ("other", "base")
        assert "NAME=VALUE" in run("subscriptions", "Île", "--option", "cubic", status=2)
        assert "colour" in run("subscriptions", "Île", "--option", "colour=red", status=2)

        assert "a to the other dates" in run("subscribe", "scenes", "--series", "--dry-run")
        run("subscribe", "scenes", "--series", "--name", "Île")
        assert "Several have the name" in run("unsubscribe", "Île", status=2)
