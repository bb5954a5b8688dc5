"""Cubes at URLs. S3 is a moto server on 127.0.0.1, with made-up credentials."""

import logging
import os
import pickle
import uuid

import fsspec
import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.io.cube.locations import open_files
from sweep.io.cube.locking import claimed, locked
from tests.processes.commands import contents
from tests.toy_models import expected_wave, wave_config

pytestmark = pytest.mark.usefixtures("loopback")

CONFIG = wave_config(chunks={"a": 1})
KEY, SECRET = "made-up-key-id", "made-up/secret"


@pytest.fixture(scope="module")
def s3(loopback):
    server = pytest.importorskip("moto.server").ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.upper().startswith(("AWS_", "FSSPEC_")) or name.upper().endswith("_PROXY"):
                patch.delenv(name)
        patch.setattr(fsspec.config, "conf", {})
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_CONFIG_FILE", os.devnull)
        patch.setenv("AWS_SHARED_CREDENTIALS_FILE", os.devnull)
        patch.setenv("AWS_ACCESS_KEY_ID", KEY)
        patch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
        server.start()
        patch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.get_host_and_port()[1]}")
        fs = fsspec.filesystem("s3", use_listings_cache=False)
        fs.mkdir("cubes")
        yield fs
        fs.clear_instance_cache()
        server.stop()


@pytest.fixture
def url(s3):
    return f"s3://cubes/{uuid.uuid4().hex}.zarr"


@pytest.fixture(scope="module")
def on_disk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    sweep.run(CONFIG, folder)
    return {key.as_posix(): data for key, data in contents(folder).items()}


def objects(s3, url):
    return {key.partition(".zarr/")[2]: s3.cat_file(key) for key in s3.find(url)}


def test_workers_write_to_s3_what_a_local_run_writes_to_disk(s3, url, on_disk, caplog, capfd):
    caplog.set_level(logging.INFO)
    cube = sweep.run(CONFIG, url, workers=1)
    np.testing.assert_allclose(cube.wave, expected_wave(cube), rtol=1e-14)
    assert objects(s3, url) == on_disk
    xr.testing.assert_identical(xr.open_zarr(url), cube)
    said = caplog.text + "".join(capfd.readouterr()) + str(pickle.dumps(open_files(url)))
    assert KEY not in said
    assert SECRET not in said


def test_a_cube_on_s3_is_overwritten_verified_mended_and_queried(s3, url, on_disk, geosweep):
    sweep.run(wave_config(outputs=["total"]), url)
    with pytest.raises(sweep.InputError, match="another config"):
        sweep.run(CONFIG, url)
    sweep.run(CONFIG, url, overwrite=True)
    s3.pipe(f"{url}/wave/c.1.0.0", b"not a chunk")
    ended = geosweep("info", url, "--verify")
    assert (ended.status, ended.out) == (1, "Damaged   wave/c.1.0.0 fails its checksum\n")
    sweep.run(CONFIG, url)
    assert objects(s3, url) == on_disk
    assert "complete" in geosweep("info", url).out
    answer = geosweep("query", url, "wave", "--at", "a=2", "--at", "x=1", "--at", "z=0")
    assert f"{2 * np.sin(1):.5f}" in answer.out


def test_objects_that_are_not_a_cube_are_left_alone(s3, url):
    s3.pipe(f"{url}/notes.txt", b"mine")
    with pytest.raises(sweep.InputError, match="not a geosweep cube"):
        sweep.run(CONFIG, url, overwrite=True)
    assert objects(s3, url) == {"notes.txt": b"mine"}


def test_a_bucket_that_does_not_exist_is_not_made(s3):
    with pytest.raises(sweep.RunError, match=r"s3://absent/c: cannot be written.*bucket"):
        sweep.run(CONFIG, "s3://absent/c")
    assert not s3.exists("absent")


def test_a_second_run_is_refused_here_and_takes_over_from_elsewhere(url):
    with locked(open_files(url)), pytest.raises(sweep.InputError, match="another geosweep"):
        sweep.run(CONFIG, url + "/")
    # A run on another machine holds a claim, but not this machine's lock.
    with claimed(open_files(url)) as elsewhere:
        elsewhere.check()
        sweep.run(CONFIG, url)
        with pytest.raises(sweep.RunError, match="taken this cube over"):
            elsewhere.check()


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ("ftp://ann:hunter2@127.0.0.1/c", "ftp://***@127.0.0.1/c"),
        ("ftp://ann:hun/t@er2@127.0.0.1/c", "ftp://***@127.0.0.1/c"),
        ("http://hunter2@127.0.0.1/c?sig=hunter2", "http://***@127.0.0.1/c?***"),
        ("memory://sites/pier@north", "memory://sites/pier@north"),
    ],
)
def test_a_url_is_shown_without_its_secrets(given, shown):
    assert str(open_files(given)) == shown


def test_secrets_in_a_url_reach_no_message(s3, site, geosweep, monkeypatch):
    ended = geosweep(*site.run[:-1], f"s3://{KEY}:{SECRET}@cubes/c")
    assert (ended.status, "takes no credentials" in ended.err) == (2, True)
    said = ended.err

    url = "memory://ann:hunter2@store/c"
    for command in (*site.run[:-1], url), ("info", url), ("info", url, "--json"):
        ended = geosweep(*command)
        assert ended.status == 0
        said += ended.out + ended.err
    said += str(sweep.open_cube(url).encoding)

    def quoting(fs, path, **more):
        raise PermissionError(path)

    monkeypatch.setattr(type(fsspec.filesystem("memory")), "cat_file", quoting)
    said += geosweep("info", url).err
    assert "PermissionError" in said
    assert not any(secret in said for secret in (KEY, SECRET, "hunter2"))


def test_an_unknown_kind_of_url_is_refused():
    with pytest.raises(sweep.InputError, match="s4:// is not a known kind of URL"):
        sweep.run(CONFIG, "s4://cubes/c")


def test_a_file_url_is_a_folder(tmp_path, on_disk):
    sweep.run(CONFIG, f"file://{tmp_path}/c")
    assert (tmp_path / "c" / "zarr.json").read_bytes() == on_disk["zarr.json"]
