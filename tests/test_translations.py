from tools.translations import faults


def test_every_text_has_one_russian_translation_with_its_placeholders():
    assert faults() == []
