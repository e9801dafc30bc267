# SPDX-License-Identifier: GPL-2.0 OR MIT
"""pages_test.py FOLDER [TEST...]: what a reader finds on the pages that make-pages has left."""

import json
import pathlib
import re
import sys
import unittest

from browser import Browser

FOLDER = pathlib.Path(sys.argv[1])
PHONE = 360
MARKUP = '<img src=x onerror=alert(1)><!--<script>"&amp;'


def figures(name):
    return json.loads((FOLDER / f'{name}.json').read_text())


def name_of(row):
    return f'{row["preset"]}, {row["fit"]} fit'


def text(selector):
    return browser.each(selector)[0].replace('\u2013', '-').replace('\xa0', ' ')


def cells(table):
    return browser.each(f'{table} tbody tr', '[...node.cells].map(cell => cell.textContent)')


class Page(unittest.TestCase):
    maxDiff = None

    def open(self, name, width=1280):
        self.tearDown()
        browser.open(FOLDER / f'{name}.html', width)

    def tearDown(self):
        """No page throws, complains, fetches anything but itself, or shows a value gone wrong."""
        self.assertEqual(browser.seen('Runtime.exceptionThrown'), [])
        self.assertEqual(browser.seen('Log.entryAdded'), [])
        self.assertLessEqual(len(browser.seen('Network.requestWillBeSent')), 1)
        for content in browser.each('main'):
            self.assertNotRegex(content, 'NaN|undefined|Infinity|object Object')


class Both(Page):
    def test_every_page_is_small_and_fits_a_phone(self):
        pages = sorted(FOLDER.glob('*.html'))
        self.assertGreater(len(pages), 10)
        for page in pages:
            with self.subTest(page.stem):
                self.assertLess(page.stat().st_size, 5_000_000)
                self.open(page.stem, PHONE)
                if browser.each('#slider'):
                    browser.press('ArrowRight', 'ArrowRight')
                self.assertEqual(browser.each('html', 'node.scrollWidth - node.clientWidth'), [0])

    def test_names_stay_text(self):
        self.open('several')
        self.assertIn(f'{MARKUP}</script>.rep', browser.each('option'))
        self.assertIn(f'./{MARKUP}.so', browser.each('#residents th'))
        self.assertEqual(browser.each('img'), [])
        self.open('named')
        self.assertEqual(text('h1'), f'{MARKUP}.rep on classic, first fit')
        self.assertEqual(browser.each('img'), [])


class Comparison(Page):
    def test_it_leads_with_the_answer(self):
        self.open('small')
        rows = sorted(figures('small'), key=lambda row: -row['utilisation'])
        best = [row for row in rows
                if row is next(one for one in rows if one['preset'] == row['preset'])]
        for table, shown in ('#ranking', best), ('#all-fits', rows):
            self.assertEqual([row[:2] for row in cells(table)],
                             [[name_of(row), f'{1 - row["utilisation"]:.1%}'] for row in shown])
        self.assertEqual(browser.each('details', 'node.open'), [False] * 3)
        self.assertNotRegex(browser.each('main', 'node.innerText')[0],
                            '(?i)utilisation|fragmentation|holes')
        self.assertEqual(text('#winner'), 'compact (under every fit)')
        self.assertLess(browser.each('#ranking', 'node.offsetTop')[0], 500)
        lines = dict(zip(browser.each('dt'), browser.each('dd')))
        self.assertLessEqual({row['preset'] for row in rows}, set(lines))
        self.assertIn('10 times the request', lines['classic'])

    def test_a_short_trace_is_called_short(self):
        self.open('small')
        self.assertIn('decide, not the fit', text('#short'))
        self.open('real')
        self.assertEqual(browser.each('#short'), [])

    def test_ticks_stand_at_their_values(self):
        self.open('small')
        self.assertEqual(len(browser.each('#panels figure')), 9)
        classic = '#panel-0'
        self.assertEqual(browser.each(f'{classic} .along span'), ['0', '2', '4', '6'])
        ticks = browser.each(f'{classic} .plot:has(svg) .up span', '''[node.textContent,
            1 - (node.offsetTop + node.offsetHeight) / node.offsetParent.offsetHeight]''')
        self.assertEqual([label for label, _ in ticks], ['0', '4\xa0KiB'])
        top = browser.each(f'{classic} path.break', 'node.getPointAtLength(0).y')[0]
        self.assertAlmostEqual(ticks[1][1] / (1 - top / 100), 4096 / 5004, delta=0.03)

    def test_the_parts_make_up_the_peak(self):
        for name in 'real', 'small':
            self.open(name)
            bars = dict(browser.each('#all-fits tbody tr', '''[node.cells[0].textContent,
                [...node.querySelectorAll('.bar span')].map(part => part.title)]'''))
            parts = {design: [int(re.sub(r'\D', '', title)) for title in titles]
                     for design, titles in bars.items()}
            for row in filter(lambda row: row['fit'], figures(name)):
                self.assertEqual(parts[name_of(row)][0], row['peak_live'])
                self.assertEqual(sum(parts[name_of(row)]), row['peak_break'])
        # After the realloc, 4-540 is a hole, two blocks add 8 bytes each, and 3756-5004 is free.
        self.assertEqual(parts['classic, first fit'], [3200, 4 + 16, 536, 1248])

    def test_panels_line_up_and_are_legible(self):
        self.open('small')
        browser.each('#more-panels', '(node.open = true, node.ontoggle())')
        panels = browser.each('#all-panels figure', '''{
            const canvas = node.querySelector('canvas');
            const { width, height } = canvas;
            const copy = new OffscreenCanvas(width, height)
                .getContext('2d', { willReadFrequently: true });
            copy.drawImage(canvas, 0, 0);
            const { data } = copy.getImageData(0, 0, width, height);
            const top = data.findIndex((red, i) => i % 4 === 0 && data[i + 3] && red < 100);
            return {
                preset: node.closest('section').firstChild.textContent,
                fit: node.querySelector('b').textContent, x: node.offsetLeft, y: node.offsetTop,
                filled: top < 0 ? 0 : 1 - top / data.length,
                own: node.textContent.includes('own scale'),
            };
        }''')
        self.assertEqual(len(panels), 29)
        self.assertEqual(len({(panel['preset'], panel['y']) for panel in panels}), 9)
        self.assertEqual(len({(panel['fit'], panel['x']) for panel in panels}), 5)
        self.assertGreater(min(panel['filled'] for panel in panels), 1 / 3)
        self.assertEqual({panel['preset'] for panel in panels if panel['own']},
                         {'stepped', 'highsplit'})

    def test_the_break_stays_up_at_the_right_edge(self):
        self.open('real')
        ends = browser.each('path.break', 'node.getPointAtLength(node.getTotalLength()).y')
        self.assertEqual(len(ends), 3)
        self.assertLess(max(ends), 60)

    def test_real_allocators_and_failures(self):
        self.open('real')
        glibc = figures('real')[-1]
        self.assertIn(['glibc', f'{1 - glibc["peak_live"] / glibc["resident"]:.1%}'],
                      [row[:2] for row in cells('#residents')])
        self.assertIn('align payloads to 16', text('#aligned'))
        self.open('no-module')
        self.assertEqual([row[0] for row in cells('#residents')], ['glibc'])
        self.assertEqual(browser.each('.designs', 'node.hidden'), [True, True])
        self.open('several')
        self.assertRegex(text('#answer'), r'crash \(.*, line 7\): Segmentation fault in malloc')
        self.open('failed')
        self.assertIn('no winner', text('#answer'))
        self.assertIn('(line 9)', cells('#ranking')[0][1])

    def test_by_keyboard(self):
        self.open('several')
        for trace, keys in ('mean', ['Tab']), ('short.rep', ['ArrowDown'] * 2):
            browser.press(*keys)
            rows = [row for row in figures('several') if row['trace'] == trace and row['fit']]
            self.assertEqual({row[0]: row[1] for row in cells('#all-fits')},
                             {name_of(row): f'{1 - row["utilisation"]:.1%}' for row in rows})
        self.open('small')
        browser.press('Tab', 'Enter')
        self.assertEqual(text('figure:target figcaption'), 'compact, first fit: 14.8% waste')


class Stepping(Page):
    def stories(self, name):
        """The sentences of every step, by number."""
        self.open(name)
        stories = ['']
        for _ in range(int(browser.each('#slider', 'node.max')[0])):
            browser.press('ArrowRight')
            stories.append(text('#story'))
        return stories

    def test_each_step_shows_the_modules_list_both_ways(self):
        for name in 'steps', 'never', 'buddy', 'classes':
            self.open(name)
            steps = re.findall(r'line (\d+).*\n  break (\d+), list:(.*)',
                               (FOLDER / f'{name}.steps').read_text())
            self.assertEqual(len(steps), 7)
            walk = [('ArrowRight', step) for step in steps]
            walk += [('ArrowLeft', step) for step in reversed(steps[:-1])]
            for key, (line, brk, spans) in walk:
                browser.press(key)
                starts = re.findall(r'(\d+)-', spans)
                circle = starts[:1] if name == 'never' else []
                self.assertTrue(text('#call').startswith(f'Line {line}:'))
                self.assertEqual(browser.each('#after .address')[-1], brk)
                self.assertCountEqual(browser.each('#after .free', 'node.dataset.start'), starts)
                self.assertCountEqual(
                    browser.each('#after .link.next', '`${node.dataset.from} ${node.dataset.to}`'),
                    map(' '.join, zip(starts, starts[1:] + circle)))

    def test_a_step_shows_ids_sizes_tags_and_visits(self):
        self.open('steps')
        browser.press(*['ArrowRight'] * 5)
        self.assertEqual(text('#call'), 'Line 9: realloc(8, 2000) = 1752')
        self.assertEqual(browser.each('#after .tag', 'node.lastChild.data'),
                         ['532', '1205', '2005', '1244'])
        self.assertEqual(browser.each('#after .live b'), ['block 2', 'block 0'])
        self.assertIn('2,008 bytes', text('#after .live.changed'))
        self.assertEqual(browser.each('#before .visit'), ['1', '2'])
        self.assertEqual(browser.each('#before .row:has(.visit) .address'), ['508', '1748'])

    def test_the_sentences(self):
        expected = {
            'steps': {1: 'the break rose from 4 to 5004, and block 0 took 4-508',
                      2: 'It was split: block 1 took 508-540, and 540-5004',
                      3: 'stayed free. Block 2 has 1,208 bytes: the 1,200 requested',
                      4: 'nothing merged',
                      6: 'merged with the free block 4-540 before it, giving 4-1748',
                      7: 'blocks 4-1748 before it and 3756-5004 after it, giving 4-5004'},
            'never': {6: 'stays a block of its own. It went to the back of the list'},
            'buddy': {2: 'took 132-260. That left 36-68 and 68-132 free',
                      4: 'no free buddy',
                      5: 'its buddy 52-68, then with 4-36, then with 68-132, giving 4-132',
                      7: 'halved 4 times: block 3 took 4-20, and the upper halves 132-260, 68-132'},
            'classes': {7: 'visited 2 nodes. The list for sizes 32-63 had nothing to offer'},
            'resize': {2: 'grew in place to 4-212, and the break rose',
                       4: 'shrank in place, and its tail 28-212 was freed',
                       5: 'grew in place to 4-68, into the free space',
                       6: '0 bytes gives NULL', 7: 'freeing NULL', 8: 'The request failed'},
        }
        for name, phrases in expected.items():
            stories = self.stories(name)
            for step, phrase in phrases.items():
                self.assertIn(phrase, stories[step])

    def test_the_search_ends_at_the_block_that_the_module_chose(self):
        self.open('segregated')
        ends = browser.evaluate('''data.steps.flatMap((step, i) => {
            show(i + 1);
            const last = [...document.querySelectorAll('#before .visit')]
                .find(node => node.textContent === `${step.visits}`);
            return step.call === 'malloc' && /chose/.test(byId('story').textContent) ?
                [last.closest('.row').dataset.start - step.to] : [];
        })''')
        self.assertGreater(len(ends), 50)
        self.assertEqual(set(ends), {-4})

    def test_the_slider_and_buttons_by_keyboard(self):
        self.open('steps')
        for keys, place in [(['ArrowLeft'], 0), (['Tab', 'Tab', 'ArrowRight'], 1), (['End'], 7),
                            (['ArrowRight'], 7), (['Home'], 0), (['Tab', 'Enter', 'Enter'], 2)]:
            browser.press(*keys)
            self.assertEqual(text('#place'), f'{place} of 7')

    def test_a_range_of_a_long_trace(self):
        self.open('range')
        self.assertIn('lines 1901 to 1920', text('#rules'))
        browser.press('Tab', 'Tab', 'Tab', 'Tab', 'Enter')
        self.assertGreaterEqual(len(browser.each('#after .block')), 20)
        self.assertIn('Block 5001, at 80004-80020, was freed. It merged with the free block '
                      '79988-80004', self.stories('huge')[2])


class Explanation(Page):
    def painted(self, colour: str) -> int:
        """The pixels of the map that have a colour of the style sheet."""
        return browser.each('#map', f'''{{
            const hex = getComputedStyle(node).getPropertyValue('{colour}').slice(1);
            const copy = new OffscreenCanvas(node.width, node.height)
                .getContext('2d', {{ willReadFrequently: true }});
            copy.drawImage(node, 0, 0);
            const {{ data }} = copy.getImageData(0, 0, node.width, node.height);
            const view = new DataView(data.buffer);
            let count = 0;
            for (let i = 0; i < data.length; i += 4)
                count += view.getUint32(i) === parseInt(hex + 'ff', 16);
            return count;
        }}''')[0]

    def test_it_leads_with_the_sentence_and_plots_the_parts(self) -> None:
        self.open('explain')
        self.assertEqual(text('h1'), figures('explain')['sentence'])
        self.assertIn('(add_entry) holds', text('h1'))
        self.assertEqual(browser.each('#plot polygon', 'node.classList[0]'),
                         ['live', 'pinned', 'kept', 'other'])
        self.assertEqual(browser.each('#plot .title'),
                         ['seconds since the recording began', 'resident MiB'])
        browser.press('Tab', 'ArrowDown')
        self.assertEqual(text('#plot .title'), 'calls to the allocator')

    def test_the_map_shows_the_chosen_sites_share(self) -> None:
        self.open('explain')
        parts = figures('explain')
        self.assertAlmostEqual(self.painted('--accent') / self.painted('--overhead'),
                               parts['pinned'] / parts['kept'], delta=0.15)
        self.open('symbols')
        self.assertGreater(self.painted('--accent'), self.painted('--hole'))
        browser.press('Tab', 'Tab', 'ArrowDown')
        self.assertLess(self.painted('--accent'), self.painted('--hole'))
        self.assertIn('pins 924 B, in 1 of 7 cells', text('#scale'))

    def test_a_comparison_mentions_what_is_retained_and_the_real_peak(self) -> None:
        self.open('retained')
        self.assertRegex(text('#retained'), r'70\.3\d KiB is live, and .* retains 28\.\d+ MiB')
        self.assertIn('retained', browser.each('#residents thead th'))
        self.assertRegex(text('#real-peak'), r'real peak was (2[89]|3\d)\.?\d* MiB')
        self.open('far')
        browser.press('Tab', 'ArrowDown')
        self.assertIn('real peak was 94.4 MiB: most of that', text('#real-peak'))
        self.assertEqual(browser.each('#retained'), [])

    def test_symbols_stay_text(self) -> None:
        self.open('symbols')
        self.assertIn('a.c:10 (</script><img src=x onerror=alert(1)>)', browser.each('#sites th'))
        self.assertEqual(browser.each('img'), [])


class Exercise(Page):
    def test_the_fits_stand_side_by_side(self):
        self.open('holes')
        browser.press('ArrowRight')
        self.assertEqual(text('#call'), 'P1 asks for 212K')
        self.assertEqual([re.search(r'hole (\d)', story)[1] for story in browser.each('.story')],
                         ['2', '4', '5', '2'])
        browser.press(*['ArrowRight'] * 4)
        self.assertEqual(text('#place'), '4 of 4')
        self.assertEqual(text('.story'),
                         'P4 must wait: of the 959K that is free, the largest block is 300K.')
        self.assertEqual(browser.each('.changed'), ['P4426K'])

    def test_buddies_in_the_exercises_own_units(self):
        self.open('buddies')
        browser.press('ArrowRight')
        self.assertIn('a block of 128K, and takes the free 1M at 0, halved 3 times', text('.story'))
        self.assertEqual(browser.each('.piece small'), ['0', '128K', '256K', '512K'])
        browser.press(*['ArrowRight'] * 3)
        self.assertEqual(text('.story'), 'B frees 256K at 256K, and nothing merges.')


if __name__ == '__main__':
    browser = Browser()
    try:
        result = unittest.main(argv=sys.argv[:1] + sys.argv[2:], exit=False, verbosity=2).result
    finally:
        browser.close()
    failed = len(result.failures) + len(result.errors)
    print(f'{max(result.testsRun - failed, 0)} passed, {failed} failed')
    sys.exit(failed != 0)
