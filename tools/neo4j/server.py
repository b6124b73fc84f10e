"""Gathers the jars with Maven, and starts and stops the server."""

import hashlib
import os
import shutil
import socket
import subprocess
import time
from dataclasses import dataclass, field
from pathlib import Path

import neo4j
from filelock import FileLock

POM = Path(__file__).resolve().with_name("pom.xml")
JARS = POM.parents[2] / "build" / "neo4j"

_START_TIMEOUT_S = 240
_STOP_TIMEOUT_S = 60
_OPENED_PACKAGES = (
    *("java.nio", "java.io", "sun.nio.ch"),
    *("java.lang", "java.lang.invoke", "java.util.stream"),
)
# Without the optimising compiler a JVM starts in half the time, and computes more slowly.
_QUICK_START = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")


class LaunchError(Exception):
    """The server could not be had or started."""


def missing_tool() -> str | None:
    """Say what has to be installed first, if anything."""
    if not shutil.which("java"):
        return "Neo4j needs Java 17 or 21, and there is no `java` on the PATH"
    if not _stamp().exists() and not shutil.which("mvn"):
        return "Neo4j's jars are gathered by Maven, and there is no `mvn` on the PATH"
    return None


def _stamp() -> Path:
    return JARS / "lib" / f".gathered-{hashlib.sha256(POM.read_bytes()).hexdigest()[:16]}"


def gather_jars() -> None:
    """Fill build/neo4j, unless it already holds what the pom names."""
    if reason := missing_tool():
        raise LaunchError(reason)
    JARS.mkdir(parents=True, exist_ok=True)
    with FileLock(JARS / ".lock"):
        if _stamp().exists():
            return
        for folder in ("lib", "plugins"):
            shutil.rmtree(JARS / folder, ignore_errors=True)
        maven = shutil.which("mvn") or "mvn"  # on Windows it is mvn.cmd, which only this finds
        command = [maven, "--batch-mode", "--quiet", "--file", str(POM), "package"]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            raise LaunchError(f"Maven could not gather Neo4j:\n{done.stdout}{done.stderr}")
        _stamp().touch()


@dataclass
class Server:
    """A server on loopback. Its data, logs and `import` folder are under `home`."""

    home: Path
    port: int
    password: str = field(repr=False)
    heap_mb: int = 2048
    quick_start: bool = False
    process: "subprocess.Popen[bytes] | None" = field(default=None, init=False)

    @property
    def uri(self) -> str:
        """Where it answers."""
        return f"bolt://127.0.0.1:{self.port}"

    @property
    def env(self) -> dict[str, str]:
        """The settings that lead gridrank to it."""
        return {"GRIDRANK_NEO4J_URI": self.uri, "GRIDRANK_NEO4J_PASSWORD": self.password}

    def start(self) -> None:
        """Return once it answers queries."""
        gather_jars()
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                raise LaunchError(f"port {self.port} is in use: choose another with --port")
        self._configure()
        with (self.home / "console.log").open("w") as log:
            self.process = subprocess.Popen(self._command(), stdout=log, stderr=log)
        try:
            self._await_login(self.process)
        except BaseException:
            self.stop()
            raise

    def stop(self) -> None:
        """Shut it down, if it runs."""
        if self.process is None:
            return
        self.process.terminate()
        try:
            self.process.wait(_STOP_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        self.process = None

    def shell(self, *arguments: str) -> tuple[list[str], dict[str, str]]:
        """The command and environment for Neo4j's console, cypher-shell, logged in here."""
        command = ["java", *_QUICK_START, "-cp", f"{JARS}/lib/*", "org.neo4j.shell.Main"]
        login = {"NEO4J_USERNAME": "neo4j", "NEO4J_PASSWORD": self.password}
        return [*command, "--address", self.uri, *arguments], os.environ | login

    def __enter__(self) -> "Server":
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _configure(self) -> None:
        settings = {
            "server.default_listen_address": "127.0.0.1",
            "server.bolt.listen_address": f"127.0.0.1:{self.port}",
            "server.http.enabled": "false",
            "server.directories.plugins": (JARS / "plugins").as_posix(),  # a backslash escapes
            "server.directories.import": "import",
            "server.memory.pagecache.size": "128m",
            "dbms.security.auth_enabled": "true",
            "dbms.security.procedures.unrestricted": "gds.*",
            "dbms.usage_report.enabled": "false",
            "client.allow_telemetry": "false",
            "db.import.csv.legacy_quote_escaping": "false",
            "db.tx_log.preallocate": "false",
        }
        (self.home / "import").mkdir(parents=True, exist_ok=True)
        lines = (f"{key}={value}\n" for key, value in settings.items())
        (self.home / "neo4j.conf").write_text("".join(lines), encoding="utf-8")

    def _command(self) -> list[str]:
        return [
            "java",
            f"-Xmx{self.heap_mb}m",
            *(_QUICK_START if self.quick_start else ()),
            *(f"--add-opens=java.base/{package}=ALL-UNNAMED" for package in _OPENED_PACKAGES),
            "-Djol.skipHotspotSAAttach=true",
            # GDS's kernel extension is found on the class path, and its procedures in plugins/.
            *("-cp", f"{JARS}/lib/*{os.pathsep}{JARS}/plugins/*"),
            "org.neo4j.server.CommunityEntryPoint",
            f"--home-dir={self.home}",
            f"--config-dir={self.home}",
            "--console-mode",
        ]

    def _await_login(self, process: "subprocess.Popen[bytes]") -> None:
        log = self.home / "console.log"
        deadline_s = time.monotonic() + _START_TIMEOUT_S
        while "Started." not in (said := log.read_text(errors="replace")):
            if process.poll() is not None or time.monotonic() > deadline_s:
                raise LaunchError(f"Neo4j did not start. The end of {log}:\n{said[-3000:]}")
            time.sleep(0.1)
        try:
            self._as_admin(self.password, "SHOW DATABASES")
        except neo4j.exceptions.AuthError:
            self._replace_factory_password()

    def _replace_factory_password(self) -> None:
        try:
            self._as_admin("neo4j", "ALTER CURRENT USER SET PASSWORD FROM 'neo4j' TO $password")
        except neo4j.exceptions.AuthError:
            raise LaunchError(
                f"the database in {self.home} has another password. "
                "Set GRIDRANK_NEO4J_PASSWORD to it, or remove that folder"
            ) from None
        except neo4j.exceptions.ClientError as error:
            raise LaunchError(f"Neo4j refuses this password: {error.message}") from None

    def _as_admin(self, password: str, command: str) -> None:
        with neo4j.GraphDatabase.driver(self.uri, auth=("neo4j", password)) as driver:
            driver.execute_query(command, password=self.password, database_="system")
