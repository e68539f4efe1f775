import json

from spin_sdk import http, key_value, variables
from spin_sdk.http import Request, Response


def reply(status: int, content: object) -> Response:
    return Response(status, {"content-type": "application/json"}, json.dumps(content).encode())


class HttpHandler(http.Handler):
    """PUT /NAME signs the book with a message, and GET /NAME reads it."""

    async def handle_request(self, request: Request) -> Response:
        name = request.uri.partition("?")[0].strip("/")
        if not name:
            return reply(200, {"title": await variables.get("title")})
        with await key_value.open_default() as book:
            if request.method == "PUT":
                await book.set(name, request.body or b"")
            message = await book.get(name)
        if message is None:
            return reply(404, {"error": f"{name} has not signed"})
        return reply(200, {"name": name, "message": message.decode(errors="replace")})
