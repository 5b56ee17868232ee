from support import editing, run_steps, small_dataset, write_dataset

HOSTILE = "<img src=x onerror=alert(1)>$\\bad{$"


def opened(browser, study):
    page, requests = browser.new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((study / "results/report.html").as_uri())
    assert [url for url in requests[1:] if not url.startswith("data:")] == []
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 500)")
    return page


def test_the_page_is_whole_and_says_simulated(browser, finished):
    page = opened(browser, finished)
    assert "simulated" in page.title() and "no evidence of accuracy" in page.inner_text(".warning")
    assert page.locator("img").count() == len(list((finished / "results/figures").glob("*.png"))) == 15
    assert page.locator("#scores tr").count() == 6 and "no_mamba" in page.inner_text("#variants")
    assert "nan" not in page.inner_text("body").lower().replace("provenance", "")


def test_names_stay_text_and_sparse_data_still_reports(browser, study, tmp_path):
    metadata, waveforms = small_dataset()
    metadata = metadata.drop(columns=["path_ep_distance_km", "trace_p_arrival_sample"]).assign(station_code=HOSTILE)
    metadata.loc[0, "source_magnitude"] = None
    with editing(study) as params:
        params["data"]["source"] = str(write_dataset(tmp_path / "<b>data", metadata, waveforms))
        params["report"]["title"] = HOSTILE
        params["models"] = {"magnet": None}
        params["ablation"]["variants"] = None
    run_steps(study, "download", "preprocess", "train", "baseline", "evaluate", "compare", "report")
    page = opened(browser, study)
    text = page.text_content("body")
    assert page.inner_text("h1") == HOSTILE and f"NA.{HOSTILE}.00.HH" in text and "<b>data" in text
    assert "no magnitude or pick (1)" in text and "records have no distance" in text and "imulated data" not in text
