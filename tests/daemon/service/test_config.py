import re
import tomllib

import pytest

from beamsched_daemon.service.config import Config, make_config, read_config
from beamsched_daemon.service.main import run
from beamsched_protocol import BeamschedError
from tests.support.models import ROOT


def test_a_flag_wins_over_the_file_whose_paths_count_from_its_folder(tmp_path):
    (tmp_path / "c.toml").write_text('tables = "a.tables"\nbeams = 2\nperiod = 1', "utf-16")
    config = make_config({"beams": "3"}, tmp_path / "c.toml")
    assert (config.tables, config.beams, config.period) == (str(tmp_path / "a.tables"), 3, 1.0)


def test_the_commented_config_has_every_key_with_a_valid_value(tmp_path):
    text = re.sub(r"(?m)^#(?=\w+ = )", "", (ROOT / "systemd" / "beamschedd.toml").read_text())
    (tmp_path / "c.toml").write_text(text)
    assert set(tomllib.loads(text)) == set(read_config(tmp_path / "c.toml")) == set(Config.__struct_fields__)


def test_check_accepts_a_good_configuration_and_creates_nothing(tables_file, tmp_path):
    assert run(["--tables", str(tables_file), "--state-dir", str(tmp_path / "state"), "--check"]) == 0
    assert not (tmp_path / "state").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("beam = 2", "did you mean 'beams'"),
        ("beams = 0", "beams cannot be"),
        ("period = nan", "period cannot be"),
        ("beams = ", "not valid TOML"),
        ('listen = "127.0.0.1:5550"', "not an endpoint"),
        ('listen = "tcp://0.0.0.0:5550"', "--insecure"),
        ('publish = "tcp://*:5550"', "--insecure"),
        ('metrics = "0.0.0.0:9550"', "--insecure"),
        ('listen = "ipc://a"\npublish = "ipc://a"', "given twice"),
        ('secret_key = "k"', "both --secret-key and --allow"),
        ('secret_key = "k"\nallow = "."', "cannot read the key file"),
    ],
)
def test_a_bad_configuration_exits_78_with_its_cause(tables_file, tmp_path, capsys, text, message):
    (tmp_path / "c.toml").write_text(text)
    assert run(["--tables", str(tables_file), "--config", str(tmp_path / "c.toml"), "--check"]) == 78
    assert message in capsys.readouterr().err


def test_a_word_is_taken_in_any_case_and_a_wrong_one_lists_the_choices():
    assert make_config({"tables": "t", "log_level": "INFO"}, None).log_level == "info"
    with pytest.raises(BeamschedError, match="cannot be 'loud': it must be debug, info, warning or error"):
        make_config({"tables": "t", "log_level": "loud"}, None)
