"""What a file says of its camera's model, and of a synthetic blur."""

import numpy as np
import pytest

from prnu_core.decoding.model_names import adds_common_grain, distinct_models, may_be_one_model
from prnu_core.decoding.portraits import sign_of_synthetic_blur
from tests.support.photos import picture
from tests.support.pictures import tagged

LUMA = np.zeros((16, 16), np.uint8)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("NIKON D70", "d70"),
        ("iPhone 13 Pro Max", "iPhone14,3"),
        ("iPhone SE (2nd generation)", "iPhone SE"),
        ("SM-G991B", "Galaxy S21 5G"),
        ("SM-G991B", "SM-G991U1"),
        ("Galaxy S20+", "samsung Galaxy S20 Plus"),
        ("M2007J20CG", "POCO X3 NFC"),
        ("VOG-L29", "HUAWEI P30 Pro"),
        ("Pixel 6", ""),
    ],
)
def test_one_phones_spellings(first, second):
    assert may_be_one_model(first, second)
    assert may_be_one_model(second, first)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("NIKON D70", "NIKON D70s"),
        ("iPhone 13 Pro", "iPhone 13 Pro Max"),
        ("iPhone14,2", "iPhone14,3"),
        ("SM-G991B", "SM-A536B"),
        ("SM-G991B", "iPhone 12"),
        ("Galaxy S20", "Galaxy S20+"),
        ("Pixel 6", "Pixel 6a"),
    ],
)
def test_other_models(first, second):
    assert not may_be_one_model(first, second)
    assert len(distinct_models([first, second, second.lower()])) == 2


def test_the_models_that_add_a_common_grain():
    assert all(map(adds_common_grain, ["iPhone 16 Pro", "iPhone17,1", "iPhone Air", "iPhone 17"]))
    assert not any(map(adds_common_grain, ["iPhone 15 Pro", "iPhone16,2", "iPhone XR", "Mi 17"]))


def xmp(text):
    return f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:Description {text}/></x:xmpmeta>'.encode()


@pytest.mark.parametrize(
    ("tags", "further", "is_blurred"),
    [
        ({"CustomRendered": 8}, b"", True),
        ({"CustomRendered": 3}, b"", False),
        ({"Make": "samsung", "SceneCaptureType": 2}, b"", True),
        ({"Make": "NIKON CORPORATION", "SceneCaptureType": 2}, b"", False),
        ({}, xmp('GDepth:Format="RangeInverse"'), True),
        ({}, xmp('Item:Semantic="Depth"'), True),
        ({}, xmp('Item:Semantic="GainMap" dc:title="Portrait"'), False),
        ({}, b"DualShot_DepthMap_1", True),
        ({"Model": "iPhone 12"}, b"urn:com:apple:photo:2018:aux:portraiteffectsmatte", True),
        ({"Model": "iPhone 16"}, b"urn:mpeg:hevc:2015:auxid:2", False),
        ({"Model": "iPhone 16", "CustomRendered": 7}, b"urn:mpeg:hevc:2015:auxid:2", True),
    ],
)
def test_signs_of_a_portrait_mode(tags, further, is_blurred):
    content = tagged(LUMA, **tags) + further
    assert bool(sign_of_synthetic_blur(content, picture(content).metadata())) == is_blurred
