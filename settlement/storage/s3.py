"""A location under an S3 prefix. The endpoint and keys come as boto3 takes them."""

from __future__ import annotations

import base64
import builtins
import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from functools import cached_property
from http import HTTPStatus
from threading import Lock
from typing import Any

import boto3
from botocore import exceptions as boto
from botocore.config import Config

from settlement.core.errors import SettlementError, UnavailableError
from settlement.storage.errors import FileTooLargeError, MissingObjectError
from settlement.storage.keys import checked

_ATTEMPTS = 3
_ABSENT = {"NoSuchKey", "NotFound", "404"}
_PASSING = {"RequestTimeout", "SlowDown", "BadDigest", "ConditionalRequestConflict", "429"}
_BROKEN_BODY = (boto.ResponseStreamingError, boto.IncompleteReadError, boto.ReadTimeoutError)
_KEY_IS_TAKEN = {"PreconditionFailed", "ConditionalRequestConflict"}
# An object on which the server shows that it takes a write, and refuses to overwrite. No listing shows it.
_TRIAL_KEY = ".write-once-check"
_NEEDS_CONDITIONS = "use a server that honours If-None-Match on writes, so that no document is overwritten"


class S3Prefix:
    def __init__(self, bucket: str, prefix: str) -> None:
        # The text is not repeated, since what is wrong with it may be a password.
        if not re.fullmatch(r"[\w.-]+", bucket, re.ASCII):
            raise SettlementError("an S3 address is s3://bucket/prefix; keys go in the AWS_ variables")
        self.bucket = bucket
        self.prefix = prefix.strip("/") + "/" if prefix.strip("/") else ""
        self._is_tried = False
        self._trying = Lock()

    def read(self, key: str, most_bytes: int | None = None) -> bytes:
        with self._failing("read", key):
            # boto3 retries a request, but not a body that breaks off.
            for _ in range(_ATTEMPTS - 1):
                try:
                    return self._download(key, most_bytes)
                except _BROKEN_BODY:
                    continue
            return self._download(key, most_bytes)

    def digest(self, key: str, most_bytes: int) -> str:
        return hashlib.sha256(self.read(key, most_bytes)).hexdigest()

    def write(self, key: str, data: bytes) -> None:
        with self._failing("write", key):
            self._upload(key, data)

    def create(self, key: str, data: bytes) -> bool:
        self.check_keys([key])
        with self._failing("write", key):
            try:
                self._upload(key, data, IfNoneMatch="*")
            except boto.ClientError as error:
                code = _code(error)
                if code != "PreconditionFailed" and not (code in _KEY_IS_TAKEN and self.exists(key)):
                    raise
                # If the reply to a stored write was lost, boto3's retry finds the key taken by our own bytes.
                is_retry = error.response.get("ResponseMetadata", {}).get("RetryAttempts", 0) > 0
                return bool(is_retry) and self.read(key) == data
        return True

    def check_keys(self, keys: Iterable[str]) -> None:
        """S3 holds any keys apart, but some servers ignore If-None-Match, and overwrite in silence."""
        for key in keys:
            checked(key)
        with self._trying, self._failing("write", ""):
            if not (self._is_tried or self._refuses_trial() or self._refuses_trial()):
                raise SettlementError(
                    f"cannot write {self.uri()}: the S3 server overwrote an object that it was told to keep: "
                    + _NEEDS_CONDITIONS
                )
            self._is_tried = True

    def _refuses_trial(self) -> bool:
        try:
            self._put_trial(IfNoneMatch="*")
        except boto.ClientError as error:
            if _code(error) in _KEY_IS_TAKEN:
                return True
            raise
        return False

    def try_write(self, folders: Iterable[str] = ()) -> None:
        """With no condition, as a server that is full or read-only may still answer that the key is taken."""
        with self._failing("write", ""):
            self._put_trial()

    def _put_trial(self, **conditions: str) -> None:
        self._client.put_object(**self._address(_TRIAL_KEY), **_body(b"trial"), **conditions)

    def exists(self, key: str) -> bool:
        try:
            with self._failing("read", key):
                self._client.head_object(**self._address(key))
        except MissingObjectError:
            return False
        return True

    def list(self, prefix: str = "") -> builtins.list[str]:
        return [key for key in self._listing(prefix) if not key.endswith("/")]

    def children(self, folder: str = "") -> builtins.list[str]:
        prefix = folder.removesuffix("/") + "/" if folder else ""
        return [key.removeprefix(prefix) for key in self._listing(prefix, Delimiter="/") if key != prefix]

    def changed_at(self, folder: str) -> datetime | None:
        with self._failing("list", folder):
            paginator = self._client.get_paginator("list_objects_v2")
            pages = paginator.paginate(Bucket=self.bucket, Prefix=self.prefix + folder)
            return max(
                (entry["LastModified"] for page in pages for entry in page.get("Contents", ())), default=None
            )

    def uri(self, key: str = "") -> str:
        return f"s3://{self.bucket}/{self.prefix}{key}"

    @cached_property
    def _client(self) -> Any:
        retries: dict[str, str | int] = {"mode": "standard"}
        if "AWS_MAX_ATTEMPTS" not in os.environ:
            retries["total_max_attempts"] = _ATTEMPTS
        config = Config(
            connect_timeout=5,
            read_timeout=30,
            retries=retries,
            # Uploads carry ContentMD5 instead, which every S3 server checks.
            request_checksum_calculation="when_required",
        )
        try:
            return boto3.session.Session().client("s3", config=config)
        except ValueError:
            raise SettlementError("the S3 endpoint is not a valid URL: check AWS_ENDPOINT_URL") from None

    def _address(self, key: str) -> dict[str, str]:
        return {"Bucket": self.bucket, "Key": self.prefix + checked(key)}

    def _download(self, key: str, most_bytes: int | None) -> bytes:
        reply = self._client.get_object(**self._address(key))
        with closing(reply["Body"]) as body:
            if most_bytes is not None and reply["ContentLength"] > most_bytes:
                raise FileTooLargeError(f"{self.uri(key)} is larger than {most_bytes:,} bytes")
            return bytes(body.read())

    def _upload(self, key: str, data: bytes, **conditions: str) -> None:
        self._client.put_object(**self._address(key), **_body(data), **conditions)

    def _listing(self, prefix: str, **options: str) -> builtins.list[str]:
        keys = []
        with self._failing("list", prefix):
            pages = self._client.get_paginator("list_objects_v2")
            for page in pages.paginate(Bucket=self.bucket, Prefix=self.prefix + prefix, **options):
                keys += [entry["Key"] for entry in page.get("Contents", ())]
                keys += [entry["Prefix"] for entry in page.get("CommonPrefixes", ())]
        return sorted({key.removeprefix(self.prefix) for key in keys if key.rpartition("/")[2] != _TRIAL_KEY})

    @contextmanager
    def _failing(self, action: str, key: str) -> Iterator[None]:
        """boto3's own messages hold the endpoint's URL and the access key, so none is passed on."""
        failed = f"cannot {action} {self.uri(key)}"
        try:
            yield
        except boto.ClientError as error:
            code = _code(error)
            if code in _ABSENT and action == "read":
                raise MissingObjectError(self.uri(key)) from None
            status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 500)
            answered = f"{failed}: the S3 server answered {code}"
            if status == HTTPStatus.FORBIDDEN:
                raise SettlementError(f"{answered}: {self._rights_needed(action)}") from None
            if status == HTTPStatus.NOT_IMPLEMENTED:
                remedy = _NEEDS_CONDITIONS if action == "write" else "it does not support this request"
                raise SettlementError(f"{answered}: {remedy}") from None
            raise (UnavailableError if status >= 500 or code in _PASSING else SettlementError)(
                answered
            ) from None
        except (boto.NoCredentialsError, boto.PartialCredentialsError):
            raise SettlementError(f"{failed}: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY") from None
        except (boto.ConnectionError, boto.HTTPClientError, *_BROKEN_BODY) as error:
            cause = type(error).__name__
            raise UnavailableError(f"{failed}: the S3 server cannot be reached ({cause})") from None
        except boto.BotoCoreError as error:
            raise SettlementError(f"{failed}: check the S3 settings ({type(error).__name__})") from None

    def _rights_needed(self, action: str) -> str:
        on_objects = "s3:GetObject and s3:PutObject" if action == "write" else "s3:GetObject"
        return (
            f"check that the keys are right, and that they have s3:ListBucket on {self.bucket}, "
            f"and {on_objects} on {self.bucket}/{self.prefix}*"
        )


def _body(data: bytes) -> dict[str, Any]:
    """An upload's arguments. A bucket with Object Lock refuses one that has no Content-MD5."""
    md5 = hashlib.md5(data, usedforsecurity=False).digest()
    return {"Body": data, "ContentMD5": base64.b64encode(md5).decode()}


def _code(error: Any) -> str:
    return str(error.response.get("Error", {}).get("Code", "an error"))
