import asyncio
import os
import sys
import time

from spin_sdk import http, key_value, redis, variables
from spin_sdk.http import Request, Response
from spin_sdk.http.poll_loop import PollLoop
from spin_sdk.wit.imports import atomics, batch, wasi_config_store, wasi_keyvalue_store
from spin_sdk.wit.types import Err

calls = 0


async def post(url):
    try:
        response = await http.send_async(Request("POST", url, {"x-test": "sent"}, b"ping"))
        return f"{response.status} {response.body.decode()}"
    except Err:
        return "failed"


def spin_store(name):
    with key_value.open(name) as store:
        store.set("a/b ü", b"one")
        store.set("gone", b"two")
        store.delete("gone")
        return [store.get("a/b ü"), store.get("gone"), store.exists("a/b ü"), store.exists("gone"), store.get_keys()]


def wasi_store():
    bucket = wasi_keyvalue_store.open("default")
    batch.set_many(bucket, [("x", b"1"), ("y", b"2")])
    seen = [atomics.increment(bucket, "x", 41), batch.get_many(bucket, ["x", "z"])]
    stale = atomics.Cas.new(bucket, "y")
    seen.append(stale.current())
    bucket.set("y", b"3")
    try:
        atomics.swap(stale, b"lost")
    except Err as error:
        fresh = error.value.value
        seen.append(fresh.current())
        atomics.swap(fresh, b"4")
    batch.delete_many(bucket, ["x"])
    return seen + [bucket.get("y"), bucket.list_keys(None).keys]


def answer(path, text):
    if path == "/hello":
        return f"Hello, call {calls}"
    if path == "/fetch":
        loop = PollLoop()
        asyncio.set_event_loop(loop)
        return ", ".join(loop.run_until_complete(asyncio.gather(*map(post, text.split()))))
    if path == "/sleep":
        time.sleep(int(text) / 1000)
        return "awake"
    if path == "/chance":
        return f"{int(time.time() * 1000)} {os.urandom(8).hex()}"
    if path == "/log":
        print("out " + text, flush=True)
        print("err " + text, file=sys.stderr, flush=True)
        return "logged"
    if path == "/grow":
        return len(bytearray(int(text)))
    if path == "/kv":
        return spin_store(text)
    if path == "/wasi-kv":
        return wasi_store()
    if path == "/variable":
        return variables.get(text)
    if path == "/config":
        return [wasi_config_store.get(text), wasi_config_store.get_all()]
    if path == "/redis":
        return redis.open("redis://localhost")
    while path == "/loop":
        pass
    raise ValueError("no such case")


class IncomingHandler(http.IncomingHandler):
    def handle_request(self, request):
        global calls
        calls += 1
        headers = {"content-type": "text/plain"}
        if request.uri.startswith("/echo"):
            headers |= {"x-seen": f"{request.method} {request.uri}", "x-test": request.headers["x-test"]}
            return Response(201, headers, request.body)
        try:
            return Response(200, headers, str(answer(request.uri, request.body.decode())).encode())
        except Err as error:
            return Response(400, headers, type(error.value).__name__.encode())
