"""Tables of labels, and pandas Series."""

import pickle

import pandas as pd
import pytest

import autovariate as av

pytestmark = pytest.mark.filterwarnings("error")

SIZES = [64, 64, 64, 128, 512, 512]


def test_labels_are_numbered_in_the_order_given():
    table = av.table(["tails", "edge", "heads", "tails"], [1, 0, 3, 1])
    assert (table.labels, table.points.tolist(), table.weights.tolist()) == (("tails", "heads"), [0, 1], [2, 3])
    assert "0 stands for 'tails', 1 stands for 'heads'" in table.describe()[0]
    assert pickle.loads(pickle.dumps(table)).labels == table.labels
    assert table != av.table({"a": 2, "b": 3}) != av.table([0, 1], [2, 3])


def test_text_is_numbers_only_if_all_of_it_is():
    assert av.table(["1/2", "2^3"]) == av.table([0.5, 8])
    assert av.table(["1/2", "half"]).labels == ("1/2", "half")
    assert av.table({"0-5": 1, "5-10": 2}).labels == ("0-5", "5-10")
    with pytest.raises(av.AutovariateError, match="item 2, None, is not text"):
        av.table(["a", None])
    with pytest.warns(UserWarning, match="'NA' is not a number"):
        av.empirical(["1.5", "2.5", "NA"], discrete=True)


@pytest.mark.parametrize("name", [None, "size"])
def test_value_counts_mean_the_values_that_were_counted(name):
    series = pd.Series(SIZES, name=name)
    assert av.table(series.value_counts()) == av.table(series) == av.table({64: 3, 128: 1, 512: 2})
    assert av.empirical(series.value_counts()) == av.empirical(series) == av.empirical(SIZES)
    assert av.empirical(series.value_counts(), discrete=True) == av.table(SIZES)
    assert av.table(pd.Series([7, 7, 7, 2]).value_counts(normalize=True)) == av.table({2: 0.25, 7: 0.75})


def test_counts_of_words_and_of_intervals():
    words = pd.Series(list("abb"), dtype="category")
    assert av.table(words.value_counts()) == av.table({"b": 2, "a": 1})
    assert av.empirical(words, discrete=True) == av.table({"a": 1, "b": 2})
    binned = pd.cut(pd.Series(SIZES), [0, 100, 200, 600]).value_counts()
    assert av.histogram(binned) == av.histogram([0, 100, 200, 600], [3, 1, 2])


def test_a_series_that_can_be_read_in_two_ways_gets_a_warning():
    assert av.table(pd.DataFrame({"count": [5, 9]})["count"]) == av.table([5, 9])
    with pytest.warns(UserWarning, match="to_dict"):
        assert av.table(pd.Series({"a": 3, "b": 1})) == av.table([3, 1])
    with pytest.warns(UserWarning, match="to_numpy"):
        assert av.table(pd.Series(SIZES).value_counts().sort_index()) == av.table(SIZES)
