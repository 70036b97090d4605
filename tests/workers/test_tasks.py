import time

from infra.services.broker import Broker
from tests.support.commands import Background, worker
from tests.support.relay import Relay
from tests.support.waiting import wait_until
from workers.app import create_app


def test_an_order_at_work_shows_no_path_and_is_not_sent_again(s3, valkey, case, studio):
    bucket = s3.bucket({"telltale.jpg": studio.photo("beta")})
    held = []

    def hold(request):
        if b"telltale" in request:
            held.append(request)
            time.sleep(9)  # longer than it takes to give an order up for lost

    command = ("scan", f"s3://{bucket}", "--case", case, "--broker", valkey.url)
    with (
        Relay(s3.port, on_request=lambda request: held or hold(request)) as relay,
        worker(valkey, env=s3.variables(relay.port)),
        Background(*command, env=s3.variables()) as scan,
    ):
        wait_until(lambda: held)
        ((task,),) = (
            create_app(Broker(valkey.url)).control.inspect(timeout=5, limit=1).active().values()
        )
        assert task["args"] == "1 file"
        assert "telltale" not in str(task)
        assert "sending lost work again" not in scan.finish()
