"""docker-compose.yml itself. `test_celery.py` runs its services."""

import httpx
import psutil

from tests.airflow.compose import compose_config
from tests.airflow.driver import PROJECT
from tests.support.servers import BUCKET, HOST


def test_it_refuses_to_start_without_its_secrets():
    config = compose_config(PROJECT / ".env.example")

    assert config.returncode != 0
    assert "set it in .env" in config.stderr


def test_it_pins_images_checks_health_and_keeps_ports_on_localhost(compose):
    for name, service in compose["services"].items():
        assert "build" in service or service["image"].rpartition(":")[2][0].isdigit(), name
        assert "healthcheck" in service or name == "init", name
        assert {port["host_ip"] for port in service.get("ports", ())} <= {HOST}, name
    assert "volumes" not in compose["services"]["worker"]


def test_only_the_s3_port_passes_the_gate_and_it_asks_for_a_key(compose, store_server):
    sockets = psutil.Process(store_server.process.pid).net_connections()
    listening = {each.laddr for each in sockets if each.status == "LISTEN"}

    assert (HOST, store_server.ports["s3.port.grpc"]) in listening
    assert {ip for ip, _ in listening} == {HOST}
    assert compose["services"]["s3"]["network_mode"] == "none"
    assert store_server.client().get_object(Bucket=BUCKET, Key="ready")["Body"].read() == b"ready"
    assert httpx.get(f"http://{HOST}:{store_server.port}/{BUCKET}/ready", trust_env=False).status_code == 403


def test_the_store_comes_back_after_a_power_cut_behind_a_gate_that_started_first(compose, store_server):
    assert not [name for name, each in compose["services"].items() if ":" in each.get("network_mode", "")]
    store_server.process.kill()
    store_server.process.wait()
    assert (store_server.folder / "s3.sock").exists(), "the old socket is in the way"

    store_server.start()

    assert store_server.client().get_object(Bucket=BUCKET, Key="ready")["Body"].read() == b"ready"


def test_the_store_takes_no_disk_before_it_is_filled(compose, store_server):
    taken = sum(file.stat().st_blocks * 512 for file in store_server.folder.rglob("*"))

    assert taken < 50_000_000
    # With 0 it would count the free disk in whole volumes, and need nine of them.
    assert "-volume.max=0" not in compose["services"]["s3"]["command"]
