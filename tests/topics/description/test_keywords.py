"""All text here is model-written."""

import numpy as np
import pytest
from helpers import topic_rows

from domainclust import DomainClusterer
from domainclust.corpus.languages import detect_language, shares_of
from domainclust.topics.description.keywords import profile_of
from domainclust.topics.description.meanings import Meanings
from domainclust.topics.description.names import candidate_names
from domainclust.topics.description.terms import Terms


def described(*groups, unwanted=()):
    """Names and keywords, for groups of texts that are joined by bars."""
    texts = [text.strip() for group in groups for text in group.split("|")]
    clusters = np.repeat(range(len(groups)), [group.count("|") + 1 for group in groups])
    terms = Terms(texts, shares_of(map(detect_language, texts)), [], unwanted)
    found = [profile_of(terms, clusters == number) for number in range(len(groups))]
    meanings = Meanings.fit(terms, np.eye(len(groups))[clusters])
    names = [next(candidate_names(each, texts, meanings)) for each in found]
    return names, [profile.keywords(10) for profile in found]


SCRIPTS = {
    "银行 比赛": ("银行今天提高了利率|我去银行取钱|这家银行很大", "昨天的比赛很精彩|他们输了比赛|比赛因为下雨推迟了"),
    "銀行 試合": (
        "銀行は金利を上げました|駅前の銀行に行きます|この銀行は大きいです",
        "昨日の試合は面白かった|雨で試合が中止になりました|試合に勝ちました",
    ),
    "ธนาคาร ฟุตบอล": ("ธนาคารขึ้นดอกเบี้ย|ฉันไปธนาคารเมื่อวาน|ธนาคารปิดวันเสาร์", "เด็กชอบเล่นฟุตบอล|ทีมฟุตบอลชนะ|เขาดูฟุตบอลทุกคืน"),
    "البنك المباراة": (
        "رفع البنك سعر الفائدة|ذهبت إلى البنك في الصباح|أغلق البنك أبوابه",
        "انتهت المباراة بالتعادل|تأجلت المباراة بسبب المطر|شاهدنا المباراة في البيت",
    ),
    "बैंक खिलाड़ी": (
        "बैंक ने ब्याज बढ़ाया है|मैं बैंक जा रहा हूँ|यह बैंक बहुत पुराना है",
        "खिलाड़ी ने गोल किया है|वह अच्छा खिलाड़ी है|खिलाड़ी मैदान में है",
    ),
    "avocat oignon": (
        "L'avocat et les juges sont avec nous|Elle parle avec l'avocat et les témoins|Un avocat et les lois",
        "Coupez l'oignon dans la poêle|Un oignon dans la soupe|Ajoutez l’oignon dans le plat",
    ),
    "Datei Gericht": ("Das war die Größe der Datei|Die Datei war nicht da", "Das Gericht und der Antrag|Ein Gericht"),
    "war goal": ("The war ended|A long war began|After the war", "The goal stood|What a goal|Two goals came late"),
}


@pytest.mark.parametrize("words", SCRIPTS)
def test_whole_words_in_any_script(words):
    names, keywords = described(*SCRIPTS[words])
    assert [own[0] for own in keywords] == words.split()
    assert all(word.lower() in name.lower() for word, name in zip(words.split(), names, strict=True))


def test_a_mix_of_languages_loses_the_stop_words_of_each():
    keywords = described(*SCRIPTS["avocat oignon"], *SCRIPTS["Datei Gericht"], *SCRIPTS["war goal"])[1]
    assert not {word.lower() for own in keywords for word in own} & {"et", "les", "avec", "dans", "der", "die", "the"}


@pytest.mark.parametrize("term", ["C++", "C#", "5G", "COVID-19", "Wi-Fi", "H1N1", "Node.js", "AT&T"])
def test_technical_terms_stay_whole(term):
    assert described(f"Ask about {term}.|Is {term} here?|No, {term}, thanks", "Other words")[1][0][0] == term


def test_nothing_comes_from_a_url_a_handle_or_a_tag():
    noise = 'RT @cook_club: <p>{}<br /><a href="/x" rel="nofollow"></a>&nbsp;https://t.co/ab me@mail.org www.cook.de/p'
    keywords = described("|".join(map(noise.format, ["oven", "hot oven", "oven"])), "mast|keel")[1]
    assert keywords[0] == ["oven", "hot"]


def test_phrases_forms_and_usual_spelling():
    names, keywords = described(
        "My credit card is lost|Credit cards expire|Send a credit card|A credit card fee|Fees rose|Why a fee",
        "The European Parliament met|In the European Parliament|Ask the European Parliament's clerk",
    )
    assert names == ["Credit card", "European Parliament"]
    assert keywords[0][:2] == ["credit card", "fee"] and keywords[1][0] == "European Parliament"
    assert not {"card", "cards", "Fees", "Parliament"} & {*keywords[0], *keywords[1]}


def test_a_cluster_of_one_style_is_named_for_it():
    words = [f"{one}{other}x" for one in "bcdfg" for other in "aeiouy"]
    names = described("|".join(f"Do you have {word}?" for word in words), "|".join(["The court rules on it."] * 30))[0]
    assert names[0] == "Questions like “Do you have”"


def test_merit_equals_a_naive_count():
    texts, clusters = [text.lower() for _, text in topic_rows(9)], np.arange(27) % 2
    profile = profile_of(Terms(texts, ["en"], [], []), clusters == 0)
    for place in range(0, len(profile.numbers), 5):
        holds = np.array([f" {profile.spelling(place)} " in f" {text} " for text in texts])
        own, others = holds[clusters == 0].mean(), (holds[clusters == 1].sum() + 0.5) / 13
        assert profile.scores[place] == pytest.approx(own * np.log(own / others))


def test_users_set_the_count_and_add_stop_words(cli, labelled, word_vectors, tmp_path):
    folder = cli(f"data.path={labelled}", "k=3", "keywords.count=7", "keywords.stop_words=[OVEN,Küste]").folder
    settings = {"encoder.path": word_vectors, "keywords.count": 7, "keywords.stop_words": {"OVEN", "Küste"}}
    ours = DomainClusterer(3, preset=None, encoder="word2vec", settings=settings, cache_dir=tmp_path).fit(labelled)
    assert ours.keywords_ == DomainClusterer.load(folder).keywords_
    assert all(len(own) <= 7 for own in ours.keywords_)
    assert not {"oven", "Küste"} & set(" ".join(map(" ".join, [*ours.keywords_, ours.names_])).split())


def test_a_cluster_with_almost_all_the_text_has_keywords():
    many = "|".join(f"The {word} is here" for word in ["anchor", "rudder", "harbour", "keel", "mast"] * 8)
    assert set(described(many, "Bake the bread")[1][0]) == {"anchor", "rudder", "harbour", "keel", "mast"}
