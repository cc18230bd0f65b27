from lintegrate.kernel_cache import edition_of


def test_a_change_to_compiled_code_in_any_folder_gives_a_new_edition(tmp_path):
    kernel, plain = tmp_path / "any/deep/folder/moves.py", tmp_path / "plain.py"
    kernel.parent.mkdir(parents=True)
    kernel.write_text("@inner\ndef step(): return 1\n")
    before = edition_of(tmp_path)
    plain.write_text("def step(): return 2\n")
    assert edition_of(tmp_path) == before
    kernel.write_text("@inner\ndef step(): return 2\n")
    assert edition_of(tmp_path) != before
